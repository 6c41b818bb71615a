import { errorWith } from '../../base/errors.js';
import { checkOptionNames, describe } from '../../base/options.js';
import { unicodeTextOf } from '../../input/charset.js';

export type Request = Readonly<Record<string, unknown>>;

const STRING_OR_BRACKET = /("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g;

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r*\n|\r/).length;

/** JSON.parse keeps the last of two, and the certificate would lack a name that was asked for. */
function refuseRepeatedKeys(text: string, source: string): void {
  const open: Set<string>[] = [];
  for (const { 0: token, 1: key, 2: colon, index } of text.matchAll(STRING_OR_BRACKET)) {
    if (token === '{') open.push(new Set());
    else if (token === '}') open.pop();
    else if (key && colon) {
      const name = JSON.parse(key) as string;
      if (open.at(-1)?.has(name)) {
        const place = `${source}, line ${lineAt(text, index)}`;
        throw errorWith('AMBIGUOUS_INPUT', `${place}: ${describe(name)} is given twice. Use one list.`);
      }
      open.at(-1)?.add(name);
    }
  }
}

function parse(content: Buffer, source: string): unknown {
  const decoded = unicodeTextOf(content);
  if (decoded === undefined) throw errorWith('DAMAGED_INPUT', `${source} is not in UTF-8. Save it as UTF-8.`);
  // A shell's pipe can put a mark of its own before the file's.
  const text = decoded.replace(/^\ufeff+/, '');
  if (text.trim() === '') throw errorWith('EMPTY_INPUT', `${source} is empty. It should hold JSON requests.`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    // V8 quotes the text around some faults, which could be a key if the wrong file was named.
    const [words = ''] = (cause as Error).message.split(/, (?:\.\.\.)?"| (?:in JSON )?at position/);
    const position = /at position (\d+)/.exec((cause as Error).message)?.[1];
    const place = position === undefined ? source : `${source}, line ${lineAt(text, Number(position))},`;
    throw errorWith('DAMAGED_INPUT', `${place} is not valid JSON: ${words}.`);
  }
  refuseRepeatedKeys(text, source);
  return value;
}

function isRequest(value: unknown): value is Request {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** `{ "requests": [...] }`, the list alone, or one request. */
export function readBatch(content: Buffer, source: string): Request[] {
  let value = parse(content, source);
  if (isRequest(value) && 'requests' in value) {
    checkOptionNames(value, new Set(['requests']), source);
    value = value.requests;
  }
  // PowerShell writes a list of one as that one.
  const requests: unknown[] = Array.isArray(value) ? value : [value];
  if (requests.length === 0) throw errorWith('EMPTY_INPUT', `${source} holds no requests.`);
  return requests.map((request, index) => {
    if (isRequest(request)) return request;
    throw errorWith(
      'INVALID_REQUEST',
      `${source}: requests[${index}] is ${describe(request)}, not an object.`,
    );
  });
}
