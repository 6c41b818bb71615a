// The output of `openssl verify`, which scripts parse.
import { addon } from '../../native/addon.js';
import { fromBinary } from '../../native/binary.js';
import type { Binary, NativePolicyNode } from '../../native/declarations.js';
import { BYTES } from '../../x509/certificate-input.js';
import { complain, type Stream, type Terminal, writeLine } from '../terminal.js';
import { COMPAT, ESCAPE_CONTROLS } from './name-format.js';
import type { Report } from './verdict.js';

export function textReport(terminal: Terminal, nameFormat: number, showChain: boolean): Report {
  const { stdout, stderr } = terminal;

  function subject(certificate: Binary, stream: Stream): Buffer {
    // Otherwise a line break in a name could forge a line on the screen.
    const format = stream.isTTY && nameFormat !== COMPAT ? nameFormat | ESCAPE_CONTROLS : nameFormat;
    return fromBinary(addon.formatSubject(certificate, format));
  }

  function writePolicies(heading: string, nodes: NativePolicyNode[]): void {
    writeLine(stderr, `${heading} Policies:${nodes.length === 0 ? ' <empty>' : ''}`);
    for (const [, printed] of nodes) writeLine(stderr, fromBinary(printed).subarray(0, -1));
  }

  return {
    progress: {
      error({ currentCertificate, inCrlPath, error, errorDepth, errorMessage }) {
        if (currentCertificate) writeLine(stderr, subject(currentCertificate[BYTES], stderr));
        const place = inCrlPath ? '[CRL path] ' : '';
        writeLine(stderr, `${place}error ${error} at ${errorDepth} depth lookup: ${errorMessage}`);
      },
      policies([explicit, authority, user]) {
        writeLine(stderr, `Require explicit Policy: ${explicit ? 'True' : 'False'}`);
        writePolicies('Authority', authority);
        writePolicies('User', user);
      },
    },
    verdict(name, { ok, outcome: [, chain, untrustedCount] }) {
      if (ok) writeLine(stdout, `${name}: OK`);
      else writeLine(stderr, `error ${name}: verification failed`);
      if (!ok || !showChain) return;
      writeLine(stdout, 'Chain:');
      chain.forEach((certificate, depth) => {
        const mark = depth < untrustedCount ? ' (untrusted)' : '';
        writeLine(stdout, `depth=${depth}: `, subject(certificate, stdout), mark);
      });
    },
    trouble: (_, error) => complain(terminal, error.message),
  };
}
