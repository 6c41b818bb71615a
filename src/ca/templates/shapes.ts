// Checking a value against a zod schema, with the first mistake in our own words.
import * as z from 'zod';
import { suggestion } from '../../base/options.js';
import { quoted } from './refusal.js';

export type Path = readonly PropertyKey[];

export function pathText(path: Path): string {
  const steps = path.map((key) =>
    typeof key === 'string' && /^\w{1,64}$/.test(key) ? `.${key}` : `[${quoted(key)}]`,
  );
  return steps.join('').replace(/^\./, '');
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'It is required.';
  if (issue.code === 'invalid_type') {
    const type = { int: 'whole number', record: 'object' }[issue.expected as string] ?? issue.expected;
    return `It must be ${/^[ao]/.test(type) ? 'an' : 'a'} ${type}, not ${quoted(issue.input)}.`;
  }
  if (issue.code === 'invalid_value')
    return `${quoted(issue.input)} is not allowed. ${suggestion(typeof issue.input === 'string' ? issue.input : '', issue.values.map(String))}`;
  if (issue.code === 'too_small' && issue.origin !== 'number') return 'It is empty.';
  return undefined;
}

export function firstIssue<T>(
  schema: z.ZodType<T>,
  given: unknown,
): { data: T } | { path: Path; message: string } {
  const result = schema.safeParse(given, { error: explain });
  if (result.success) return { data: result.data };
  // A misspelt key also makes the right one missing, and the misspelling is the cause.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as z.core.$ZodIssue);
  const key = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
  return { path: [...issue.path, ...key], message: issue.message.replace(/\.?(?<!\?)$/, '.') };
}

/** An object that refuses a key it does not know, which its message calls a `noun`. */
export function strict<Shape extends z.ZodRawShape>(
  shape: Shape,
  noun = 'setting',
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `There is no such ${noun}. ${suggestion(issue.keys[0] ?? '', Object.keys(shape))}`
        : undefined,
  });
}
