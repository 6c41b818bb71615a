import * as z from 'zod';
import { OVERSEERS, ROLES, WRITERS } from '../../access/roles.js';
import { isRecord } from '../../templates/refusal.js';
import { HttpError } from '../http/problem.js';
import { METRICS_TYPE } from '../metrics.js';
import * as answers from './answers.js';
import { revocationOf } from './check.js';
import { openApiDocument } from './openapi.js';
import { type Operation, operation } from './operation.js';
import * as requests from './requests.js';

export const apiRoutes: readonly Operation[] = [
  operation({
    id: 'certify',
    summary: 'Issue all of these certificates, or none',
    method: 'POST',
    path: '/ca/template/:family/certifyJSON',
    access: WRITERS,
    precheck(body, { batchSize }) {
      const count = isRecord(body) && Array.isArray(body.requests) ? body.requests.length : 0;
      if (count <= batchSize) return;
      const detail = `There are ${count} requests, and the limit is ${batchSize} to a call.`;
      throw new HttpError(413, 'TOO_MANY_REQUESTS', detail, { field: 'requests' });
    },
    body: (family, { batchSize }) => requests.certifySchema(family, batchSize),
    answer: answers.certifyAnswerSchema,
    run: async ({ delegate, signal }, { family, body }) =>
      answers.certifyAnswer(await delegate.certify(family.name, body.requests, signal)),
  }),
  operation({
    id: 'revoke',
    summary: "Revoke the family's live certificates that have these names",
    method: 'POST',
    path: '/ca/template/:family/revokeJSON',
    access: WRITERS,
    body: requests.revokeSchema,
    query: requests.revokeQuerySchema,
    answer: answers.revokeAnswerSchema,
    async run({ delegate }, { family, body, query }) {
      const [criteria, options] = revocationOf(family, body, query);
      return answers.revokeByNameAnswer(
        await delegate.revoke(family.name, criteria, options),
        options.dryRun,
      );
    },
  }),
  operation({
    id: 'search',
    summary: 'List or search the certificates, latest expiry first',
    method: 'GET',
    path: '/ca/certificates',
    access: ROLES,
    query: requests.searchSchema,
    answer: answers.pageSchema(answers.certificateSchema),
    run: async ({ delegate }, { query }) =>
      answers.pageJson(await delegate.search(query), answers.certificateJson),
  }),
  operation({
    id: 'get',
    summary: 'Show one certificate, with its chain',
    method: 'GET',
    path: '/ca/certificates/:serial',
    access: ROLES,
    answer: answers.certificateAnswerSchema,
    run: async ({ delegate, context }) =>
      answers.certificateAnswer(
        await delegate.get(context.req.param('serial') ?? ''),
        await delegate.issuers(),
      ),
  }),
  operation({
    id: 'revokeSerial',
    summary: 'Revoke one certificate',
    method: 'POST',
    path: '/ca/certificates/:serial/revoke',
    access: WRITERS,
    body: requests.revokeSerialSchema,
    answer: answers.revokeAnswerSchema,
    run: async ({ delegate, context }, { body }) =>
      answers.revokeAnswer(await delegate.revokeSerial(context.req.param('serial') ?? '', body), body.dryRun),
  }),
  operation({
    id: 'renew',
    summary: "Issue the caller's client certificate again, with the same names",
    method: 'POST',
    path: '/ca/renew',
    access: 'ownCertificate',
    body: requests.renewSchema,
    answer: answers.certifyAnswerSchema,
    run: async (call, { body }) => answers.certifyAnswer([await call.renew(body.csr ?? undefined)]),
  }),
  operation({
    id: 'verify',
    summary: 'Verify a chain against this CA and its current CRLs',
    method: 'POST',
    path: '/ca/verify',
    access: ROLES,
    body: requests.verifySchema,
    answer: answers.verifyAnswerSchema,
    run: async ({ delegate }, { body }) => answers.verifyAnswer(await delegate.verify(body)),
  }),
  operation({
    id: 'issuers',
    summary: 'List the root and the issuing CAs',
    method: 'GET',
    path: '/ca/issuers',
    access: ROLES,
    answer: z.object({ items: z.array(answers.issuerSchema) }),
    run: async ({ delegate }) => ({ items: (await delegate.issuers()).map(answers.issuerJson) }),
  }),
  operation({
    id: 'audit',
    summary: 'Read the audit log, oldest first',
    method: 'GET',
    path: '/ca/audit',
    access: OVERSEERS,
    query: requests.auditSchema,
    answer: answers.pageSchema(answers.auditEntrySchema),
    run: async ({ delegate }, { query }) => answers.pageJson(await delegate.audit(query), answers.auditJson),
  }),
  operation({
    id: 'metrics',
    summary: 'Metrics for Prometheus',
    method: 'GET',
    path: '/ca/metrics',
    access: OVERSEERS,
    answer: METRICS_TYPE,
    run: ({ metrics, delegate }) => metrics.text(delegate),
  }),
  operation({
    id: 'health',
    summary: 'Whether the database answers and the CA can sign; 503 if not',
    method: 'GET',
    path: '/ca/health',
    access: 'anyone',
    answer: z.object({ status: z.literal('ok') }),
    run: (call) => call.checkHealth().then(() => ({ status: 'ok' })),
  }),
  operation({
    id: 'openApi',
    summary: 'This document, for the families that the caller may use',
    method: 'GET',
    path: '/ca/openapi.json',
    access: ROLES,
    answer: z.looseObject({ openapi: z.string() }),
    run: async ({ delegate, limits, base }) =>
      openApiDocument(apiRoutes, [...delegate.families.values()], limits, base),
  }),
];
