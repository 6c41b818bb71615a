// An explanation as text: the causes and fixes first, and then the chain.
import type { Certificate } from '../x509/certificate.js';
import type { Problem } from './inquiry.js';
import { NO_ISSUER } from './noise.js';
import { WORDINGS } from './sentences.js';
import { calendarDay, counted, issuerNameOf, nameOf, roleOf } from './words.js';

export interface Picture {
  readonly ok: boolean;
  readonly problems: readonly Problem[];
  readonly waived: readonly Problem[];
  readonly chain: readonly Certificate[];
  /** Undefined when it is not known which links are trusted. */
  readonly untrustedCount: number | undefined;
  readonly notes: readonly string[];
}

export interface Style {
  readonly width: number;
  readonly colour: boolean;
  /** What was verified, such as a file's name. It must be safe to print. */
  readonly title?: string;
}

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
type Paint = (colour: keyof typeof COLOURS, text: string) => string;

/** A chain of a hundred would walk off the screen. */
const MOST_INDENTS = 6;

/** Breaks only at blanks, so that an address or a fingerprint can be copied. */
export function wrapped(text: string, width: number, indent: number): string {
  const lines = [''];
  for (const word of text.split(' ')) {
    const line = lines.pop() ?? '';
    if (line === '') lines.push(word);
    else if (indent + line.length + 1 + word.length <= width) lines.push(`${line} ${word}`);
    else lines.push(line, word);
  }
  return lines.join(`\n${' '.repeat(indent)}`);
}

function paragraph(
  problem: Problem,
  number: number,
  isWaived: boolean,
  { width }: Style,
  paint: Paint,
): string {
  const { code, name, depth, inCrlPath, cause, fix } = problem;
  const mark = `${number}.`;
  const indent = mark.length + 1;
  const margin = ' '.repeat(indent);
  const place = `at depth ${depth}${inCrlPath ? " of the CRL signer's chain" : ''}`;
  return [
    `${paint(isWaived ? 'yellow' : 'red', mark)} ${wrapped(isWaived ? `Let pass: ${cause}` : cause, width, indent)}`,
    `${margin}${paint('bold', 'Fix:')} ${wrapped(fix, width, indent + 5)}`,
    margin + paint('dim', `Error ${code} ${place}: ${name}`),
  ].join('\n');
}

function tree({ ok, problems, waived, chain, untrustedCount }: Picture, paint: Paint): string[] {
  const all = [...problems, ...waived];
  const top = chain.at(-1);
  const rows = chain.map((link, depth) => {
    const own = all.filter((problem) => !problem.inCrlPath && problem.depth === depth);
    const labels = own.map(
      (problem) => `${problem.name === 'OK' ? '' : WORDINGS[problem.name][0]} (${all.indexOf(problem) + 1})`,
    );
    const fails = own.some((problem) => problems.includes(problem));
    const colour = fails ? 'red' : 'yellow';
    let mark = ok ? paint('green', '✓') : '·';
    if (own.length > 0) mark = paint(colour, fails ? '✗' : '!');
    const role = depth === 0 ? 'target' : roleOf(link, depth);
    const trust = untrustedCount !== undefined && depth >= untrustedCount ? 'trusted ' : '';
    const facts = paint('dim', `${trust}${role}, until ${calendarDay(link.notAfter)}`);
    return `${mark} ${nameOf(link)}  ${facts}${labels.length > 0 ? `  ${paint(colour, `← ${labels.join(', ')}`)}` : ''}`;
  });
  if (top && all.some(({ code, inCrlPath }) => !inCrlPath && NO_ISSUER.includes(code)))
    rows.push(`${paint('red', '?')} ${issuerNameOf(top)}  ${paint('dim', 'not in the chain')}`);
  return rows
    .reverse()
    .map((row, index) => (index === 0 ? row : `${'   '.repeat(Math.min(index - 1, MOST_INDENTS))}└─ ${row}`));
}

export function draw(picture: Picture, style: Style): string {
  const { ok, problems, waived, notes } = picture;
  const paint: Paint = (colour, text) => (style.colour ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text);
  const counts = [
    problems.length > 0 && counted(problems.length, 'problem'),
    waived.length > 0 && `${counted(waived.length, 'error')} let pass`,
  ].filter(Boolean);
  const verdict = paint(ok ? 'green' : 'red', ok ? 'Accepted' : 'Rejected');
  const heading = `${style.title === undefined ? '' : `${style.title}: `}${[verdict, ...counts].join(', ')}`;
  return [
    heading,
    ...[...problems, ...waived].map((problem, index) =>
      paragraph(problem, index + 1, index >= problems.length, style, paint),
    ),
    tree(picture, paint).join('\n'),
    notes.map((note) => wrapped(note, style.width, 0)).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
