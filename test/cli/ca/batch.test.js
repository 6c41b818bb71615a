import { expect, test } from 'vitest';
import { readBatch } from '../../../src/cli/ca/batch.ts';

const REQUEST = { template: 'SSLClient', role: 'Zoë {"role": 1}' };
const LIST = JSON.stringify([REQUEST], null, 2);
const read = (content) => readBatch(Buffer.from(content), 'batch.json');

test.each([
  ['a list', LIST],
  ['an object of requests', `{"requests": ${LIST}}`],
  ['one request', JSON.stringify(REQUEST)],
  ['a mark and CRLF', `\ufeff${LIST.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${LIST}`, 'utf16le')],
])('reads %s', (_, content) => {
  expect(read(content)).toEqual([REQUEST]);
});

test.each([
  [' \n', 'batch.json is empty'],
  ['[]', 'holds no requests'],
  ['[{}, null]', 'requests[1] is null, not an object'],
  ['{"requests": [{}], "famly": "ssl"}', 'has no option "famly"'],
  ['[\n{"role": "a",\n}]', 'batch.json, line 3, is not valid JSON'],
  ['[{"dns": "a.test",\n "d\\u006es": "b.test"}]', 'line 2: "dns" is given twice'],
  [Buffer.from(LIST, 'latin1'), 'Save it as UTF-8'],
])('refuses %j', (content, words) => {
  expect(() => read(content)).toThrow(words);
});

test('does not quote a file that may be a secret', () => {
  expect(() => read('hunter2 is the passphrase')).toThrow(/^batch.json is not valid JSON: (?!.*hunter2)/);
});
