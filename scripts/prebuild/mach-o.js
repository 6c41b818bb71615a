// Reads a 64-bit Mach-O file, for which Linux has no tool. The layouts are those of <mach-o/loader.h>.
import { createHash } from 'node:crypto';

const LC = { symtab: 0x2, loadDylib: 0xc, signature: 0x1d, dyldInfo: 0x80000022, exportsTrie: 0x80000033 };
const CPU_TYPES = { x64: 0x01000007, arm64: 0x0100000c };
/** The library ordinals of a symbol that is looked up in the whole process: Zig's, and Apple's. */
const DYNAMIC_LOOKUP = [0, 0xfe];
const CODE_DIRECTORY = 0xfade0c02;

export class MachO {
  /** @param {Buffer} bytes */
  constructor(bytes) {
    if (bytes.readUInt32LE(0) !== 0xfeedfacf) throw new Error('That is no 64-bit Mach-O file.');
    this.bytes = bytes;
    /** @type {Buffer[]} */
    this.commands = [];
    for (let at = 32; this.commands.length < bytes.readUInt32LE(16); at += bytes.readUInt32LE(at + 4))
      this.commands.push(bytes.subarray(at));
  }

  #all = (type) => this.commands.filter((command) => command.readUInt32LE(0) === type);
  #textAt = (bytes, at) => bytes.toString('latin1', at, bytes.indexOf(0, at));

  get libraries() {
    return this.#all(LC.loadDylib).map((command) => this.#textAt(command, command.readUInt32LE(8)));
  }

  /** The undefined symbols that no library is named for, without their underscore. */
  get importsFromHost() {
    const [table] = this.#all(LC.symtab);
    const [symbols, count, strings] = [8, 12, 16].map((at) => table.readUInt32LE(at));
    return Array.from({ length: count }, (_, index) => this.bytes.subarray(symbols + 16 * index))
      .filter((symbol) => symbol[4] === 1 && DYNAMIC_LOOKUP.includes(symbol[7]))
      .map((symbol) => this.#textAt(this.bytes, strings + symbol.readUInt32LE(0) + 1));
  }

  /** Whether dlsym would find it, in the trie of exports. */
  exports(name) {
    const start = this.#all(LC.exportsTrie)[0]?.readUInt32LE(8) ?? this.#all(LC.dyldInfo)[0].readUInt32LE(40);
    let at = start;
    const uleb = () => {
      for (let value = 0, shift = 0; ; shift += 7) {
        value += (this.bytes[at] & 0x7f) * 2 ** shift;
        if (this.bytes[at++] < 0x80) return value;
      }
    };
    for (let rest = `_${name}`; ; ) {
      const terminalSize = uleb();
      if (rest === '') return terminalSize > 0;
      at += terminalSize;
      const edges = Array.from({ length: this.bytes[at++] }, () => {
        const label = this.#textAt(this.bytes, at);
        at += label.length + 1;
        return { label, child: uleb() };
      });
      const edge = edges.find(({ label }) => rest.startsWith(label));
      if (!edge) return false;
      rest = rest.slice(edge.label.length);
      at = start + edge.child;
    }
  }

  /** Whether an ad-hoc signature has the SHA-256 of every page before it. */
  get isSigned() {
    const offset = this.#all(LC.signature)[0]?.readUInt32LE(8);
    if (offset === undefined) return false;
    const blob = this.bytes.subarray(offset);
    const directory = blob.subarray(blob.readUInt32BE(16));
    const [magic, hashes, slots, limit] = [0, 16, 28, 32].map((at) => directory.readUInt32BE(at));
    const page = 2 ** directory[39];
    const digests = Array.from({ length: Math.ceil(limit / page) }, (_, index) =>
      createHash('sha256')
        .update(this.bytes.subarray(index * page, Math.min((index + 1) * page, limit)))
        .digest(),
    );
    return (
      magic === CODE_DIRECTORY &&
      limit === offset &&
      Buffer.concat(digests).equals(directory.subarray(hashes, hashes + 32 * slots))
    );
  }
}

/**
 * Why an addon may not ship.
 * @param {MachO} file
 * @param {string} arch
 * @returns {string[]}
 */
export function faultsOf(file, arch) {
  const imports = file.importsFromHost;
  return [
    file.bytes.readUInt32LE(4) !== CPU_TYPES[arch] && `it is not for ${arch}`,
    ...file.libraries
      .filter((name) => name !== '/usr/lib/libSystem.B.dylib')
      .map((name) => `it needs ${name}`),
    ...imports
      .filter((name) => !/^(napi|node_api)_/.test(name))
      .map((name) => `it leaves ${name} undefined, for Node to supply`),
    imports.length === 0 && 'it imports no Node-API function',
    !file.exports('napi_register_module_v1') && 'it has no entry point',
    // Apple silicon runs no code without one.
    arch === 'arm64' && !file.isSigned && 'its signature is missing or wrong',
  ].filter(Boolean);
}
