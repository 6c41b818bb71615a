// A JSON route, whose schemas both check its requests and describe it.
import * as z from 'zod';
import type { Family } from '../../templates/index.js';
import type { Call, Route } from '../call.js';
import type { ServiceLimits } from '../settings.js';
import { checked, checkedQuery } from './check.js';

const ANY_QUERY: z.ZodType<unknown> = z.unknown();
const NO_QUERY: z.ZodType<unknown> = z.strictObject({}, 'This route takes no parameters in its address.');

type BodySchema<Body> = z.ZodType<Body> | ((family: Family, limits: ServiceLimits) => z.ZodType<Body>);

interface Description<Body, Query> extends Omit<Route, 'handle' | 'page'> {
  readonly id: string;
  readonly summary: string;
  /** A function, for a route under `:family`. */
  readonly body?: BodySchema<Body>;
  readonly query?: z.ZodType<Query>;
  /** A schema of JSON, or the media type of a text. */
  readonly answer: z.ZodType | string;
}

interface Definition<Body, Query> extends Description<Body, Query> {
  /** Sees the body before the schema does. */
  precheck?(body: unknown, limits: ServiceLimits): void;
  run(call: Call, input: { body: Body; query: Query; family: Family }): Promise<object | string>;
}

export type Operation = Description<unknown, unknown> & Route;

export function operation<Body, Query>(definition: Definition<Body, Query>): Operation {
  const { body: bodySchema, query: querySchema, answer } = definition;
  const schemas = new WeakMap<ServiceLimits, Map<Family, z.ZodType<Body>>>();

  function schemaFor(family: Family, limits: ServiceLimits): z.ZodType<Body> | undefined {
    if (typeof bodySchema !== 'function') return bodySchema;
    const known = schemas.get(limits) ?? new Map<Family, z.ZodType<Body>>();
    const schema = known.get(family) ?? bodySchema(family, limits);
    schemas.set(limits, known.set(family, schema));
    return schema;
  }

  async function handle(call: Call): Promise<Response> {
    const { context, limits } = call;
    const name = context.req.param('family');
    const family = (name === undefined ? undefined : call.delegate.family(name)) as Family;
    // A POST refuses what it does not know: an ignored dryRun would revoke.
    const query = checkedQuery<unknown>(
      querySchema ?? (definition.method === 'POST' ? NO_QUERY : ANY_QUERY),
      context.req.url,
    );
    const schema = schemaFor(family, limits);
    const given = schema && (await call.json());
    definition.precheck?.(given, limits);
    const body = schema && checked(schema, given);
    const result = await definition.run(call, { body: body as Body, query: query as Query, family });
    if (typeof answer === 'string') return context.body(String(result), 200, { 'content-type': answer });
    return context.json(result);
  }

  return { ...definition, handle };
}
