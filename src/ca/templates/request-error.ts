import { type ErrorCode, InputError } from '../../base/errors.js';
import { quoted } from './refusal.js';

/** One request of a call was refused, and so nothing was issued. */
export class RequestError extends InputError {
  /** Counted from 0. */
  readonly index: number;
  /** Undefined when no one field is at fault. */
  readonly field: string | undefined;
  /** @internal The message without the request's place. */
  readonly problem: string;
  /** @internal The name that the CA's name constraints refuse. */
  readonly forbiddenName: string | undefined;

  /** @internal */
  constructor(
    index: number,
    field: string | undefined,
    problem: string,
    options?: ErrorOptions & { code?: ErrorCode; forbiddenName?: string | undefined },
  ) {
    const place = field === undefined ? '' : /^\w{1,40}$/.test(field) ? `.${field}` : `[${quoted(field)}]`;
    super(options?.code ?? 'INVALID_REQUEST', `requests[${index}]${place}: ${problem}`, options);
    this.index = index;
    this.field = field;
    this.problem = problem;
    this.forbiddenName = options?.forbiddenName;
  }
}
