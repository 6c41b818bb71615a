// The main job, in a project that has certpath: one chain is accepted and a stranger's is rejected.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { crl, intermediate, leaf, root } from '../../test/pki/index.js';

const anchor = root();
const issuer = intermediate(anchor);
const server = leaf(anchor, { subjectAltName: [{ ip: '127.0.0.1' }] });
const holders = {
  client: leaf(issuer, { subject: 'alice' }),
  stranger: leaf(root({ subject: 'Other Root' })),
  server,
};

export function writeCertificates(project) {
  writeFileSync(project.path('root.pem'), anchor.pem);
  writeFileSync(project.path('issuer.pem'), issuer.pem);
  writeFileSync(project.path('crl.pem'), crl(issuer).pem);
  for (const [name, { pem, keyPem }] of Object.entries(holders)) {
    writeFileSync(project.path(`${name}.pem`), pem);
    writeFileSync(project.path(`${name}.key`), keyPem);
  }
}

export function verifies(project) {
  writeCertificates(project);
  assert.equal(project.run('node', ['verify.mjs']), 'true 3 false UNABLE_TO_GET_ISSUER_CERT_LOCALLY 1\n');
  const flags = ['verify', '-trusted', 'root.pem', '-untrusted', 'issuer.pem'];
  assert.equal(project.certpath(...flags, 'client.pem'), 'client.pem: OK\n');
  const { status, output } = project.attempt('node_modules/.bin/certpath', [...flags, 'stranger.pem']);
  assert.match(output, /error 20 at 0 depth/);
  assert.equal(status, 2);
}

/** @param {string} file server.mjs, or a bundle of it */
export function answersMutualTls(project, file) {
  writeCertificates(project);
  assert.equal(project.run('node', [file]), '200 Hello, alice\n401\n');
}
