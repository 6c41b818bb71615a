import * as z from 'zod';
import type { Family } from '../../templates/index.js';
import type { ServiceLimits } from '../settings.js';
import { problemSchema } from './answers.js';
import type { Operation } from './operation.js';

/** Of the API, which only ever gains routes and fields. */
const VERSION = '1';
const REFUSAL = { $ref: '#/components/responses/Problem' };

function jsonSchema(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  // Answers too are read as input, so that their objects stay open to the fields of later releases.
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: 'input' });
  return rest;
}

const json = (schema: z.ZodType): object => ({ 'application/json': { schema: jsonSchema(schema) } });
const inPath = (name: string): object => ({ name, in: 'path', required: true, schema: { type: 'string' } });

function securityOf({ access }: Operation): object[] {
  if (access === 'anyone') return [];
  return access === 'ownCertificate' ? [{ certificate: [] }] : [{ token: [] }, { certificate: [] }];
}

function described(operation: Operation, family: Family | undefined, limits: ServiceLimits): object {
  const { id, summary, access, path, query, answer } = operation;
  const body =
    typeof operation.body === 'function' ? family && operation.body(family, limits) : operation.body;
  const parameters = Object.entries((query && jsonSchema(query).properties) ?? {});
  return {
    operationId: family ? `${id}_${family.name}` : id,
    summary,
    description: typeof access === 'string' ? undefined : `Roles: ${access.join(', ')}.`,
    security: securityOf(operation),
    parameters: [
      ...(path.includes(':serial') ? [inPath('serial')] : []),
      ...parameters.map(([name, schema]) => ({ name, in: 'query', schema })),
    ],
    requestBody: body && { required: !body.safeParse({}).success, content: json(body) },
    responses: {
      200: { description: 'Done.', content: typeof answer === 'string' ? { [answer]: {} } : json(answer) },
      default: REFUSAL,
    },
  };
}

function publicOperation(operationId: string, summary: string, type: string, more?: object): object {
  const responses = { 200: { description: 'Done.', content: { [type]: {} } }, default: REFUSAL };
  return { operationId, summary, security: [], ...more, responses };
}

const CRL = 'application/pkix-crl';
const OCSP = 'application/ocsp-response';

const PUBLIC_PATHS = {
  '/ca/crl': { get: publicOperation('crl', "The current issuing CA's CRL", CRL) },
  '/ca/crl/{issuer}': {
    get: publicOperation('issuerCrl', 'The CRL of `root`, `1`, `2` and so on', CRL, {
      parameters: [inPath('issuer')],
    }),
  },
  '/ca/ocsp': {
    post: publicOperation('ocsp', 'OCSP', OCSP, {
      requestBody: { required: true, content: { 'application/ocsp-request': {} } },
    }),
  },
  '/ca/ocsp/{request}': {
    get: publicOperation('ocspByGet', 'OCSP, with the request in base64', OCSP, {
      parameters: [inPath('request')],
    }),
  },
  '/ca/chain.pem': {
    get: publicOperation(
      'chain',
      'The issuing CA first, and the root last',
      'application/pem-certificate-chain',
    ),
  },
};

/** OpenAPI 3.1. Each family has paths of its own, with its templates' fields. */
export function openApiDocument(
  operations: readonly Operation[],
  families: readonly Family[],
  limits: ServiceLimits,
  base: string,
): object {
  const paths = operations.flatMap((operation) =>
    (operation.path.includes(':family') ? families : [undefined]).map((family) => [
      operation.path.replace(':family', family?.name ?? '').replace(':serial', '{serial}'),
      { [operation.method.toLowerCase()]: described(operation, family, limits) },
    ]),
  );
  return {
    openapi: '3.1.0',
    info: { title: 'certpath CA', version: VERSION },
    servers: [{ url: base || '/' }],
    paths: { ...Object.fromEntries(paths), ...PUBLIC_PATHS },
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' }, certificate: { type: 'mutualTLS' } },
      responses: {
        Problem: {
          description: 'A refusal or a failure, as in RFC 9457.',
          content: { 'application/problem+json': { schema: jsonSchema(problemSchema) } },
        },
      },
    },
  };
}
