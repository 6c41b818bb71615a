// The pages: which there are, and who may ask for each.
import { OVERSEERS, ROLES, WRITERS } from '../../access/roles.js';
import type { Call, Route } from '../call.js';
import type { Problem } from '../http/problem.js';
import { show, viewerOf } from './answer.js';
import { downloadCertificate, showCertificate } from './certificates.js';
import { certify, certifyForm } from './certify.js';
import { explainChain, explainForm } from './explain.js';
import { type FamilyAction, PATHS } from './links.js';
import { listFamilies, showOverview, viewOperations } from './overview.js';
import { revoke, revokeForm, revokeSerial, revokeSerialForm } from './revoke.js';
import { listCertificates, showAudit } from './search.js';
import { signIn, signInForm, signOut } from './session.js';
import { ICON, STYLESHEET } from './stylesheet.js';
import { failureView } from './views/failure.js';

const inFamily = (action: FamilyAction): string => PATHS.family(':family', action);
const file =
  (type: string, content: string) =>
  ({ context }: Call): Response =>
    context.body(content, 200, { 'content-type': `${type}; charset=utf-8` });

const PAGES: readonly (readonly [Route['method'], string, Route['access'], Route['handle']])[] = [
  ['GET', PATHS.stylesheet, 'anyone', file('text/css', STYLESHEET)],
  ['GET', PATHS.icon, 'anyone', file('image/svg+xml', ICON)],
  ['GET', PATHS.signIn, 'anyone', signInForm],
  ['POST', PATHS.signIn, 'anyone', signIn],
  ['POST', PATHS.signOut, ROLES, signOut],
  ['GET', PATHS.overview, ROLES, showOverview],
  ['GET', PATHS.certificates, ROLES, listCertificates],
  ['GET', PATHS.certificate(':serial'), ROLES, showCertificate],
  ['GET', PATHS.download(':serial'), ROLES, downloadCertificate],
  ['GET', PATHS.revokeSerial(':serial'), WRITERS, revokeSerialForm],
  ['POST', PATHS.revokeSerial(':serial'), WRITERS, revokeSerial],
  ['GET', PATHS.audit, OVERSEERS, showAudit],
  ['GET', PATHS.explain, ROLES, explainForm],
  ['POST', PATHS.explain, ROLES, explainChain],
  ['GET', PATHS.templates, ROLES, listFamilies],
  ['GET', inFamily('view_operations'), ROLES, viewOperations],
  ['GET', inFamily('certifyForm'), WRITERS, certifyForm],
  ['POST', inFamily('certify'), WRITERS, certify],
  ['GET', inFamily('revokeForm'), WRITERS, revokeForm],
  ['POST', inFamily('revoke'), WRITERS, revoke],
];

export const pageRoutes: readonly Route[] = PAGES.map(([method, path, access, handle]) => ({
  method,
  path,
  access,
  page: true,
  handle,
}));

export function errorPage(call: Call, problem: Problem): Response {
  return show(call, failureView(viewerOf(call), problem), problem.status);
}
