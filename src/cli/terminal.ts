import { replaceUnsafe } from '../explain/words.js';

export interface Stream {
  readonly isTTY?: boolean;
  write(data: string | Uint8Array): unknown;
}

/** Where a command writes. `process` is one. */
export interface Terminal {
  readonly stdout: Stream;
  readonly stderr: Stream;
}

/** Text on one line, with controls in libcrypto's notation, such as `\1B`, and nothing invisible. */
export function printable(text: string): string {
  return replaceUnsafe(text);
}

/** A pipe gets the exact bytes. A terminal gets no control character that a certificate could steer it with. */
export function writeLine(stream: Stream, ...parts: (string | Uint8Array)[]): void {
  const bytes = Buffer.concat([...parts, '\n'].map((part) => Buffer.from(part)));
  stream.write(stream.isTTY ? bytes.toString().split('\n').map(printable).join('\n') : bytes);
}

function asJsonEscapes(character: string): string {
  if (character === '\n') return character;
  return character.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** JSON.stringify leaves the higher controls and the invisible characters raw. */
export function writeJson(stream: Stream, value: unknown): void {
  stream.write(`${replaceUnsafe(JSON.stringify(value, null, 2), asJsonEscapes)}\n`);
}

export function complain(terminal: Terminal, message: string): void {
  terminal.stderr.write(`certpath: ${printable(message)}\n`);
}
