// Running services to test with, in this process or as `certpath ca serve`, and a plain HTTP caller.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { serve } from 'certpath/ca/service';
import { onTestFinished } from 'vitest';
import { projectRoot } from '../../../scripts/run.js';
import { newCa, passphrase } from '../world.js';

/** What Node's TLS takes to present an issued certificate. */
export const tlsOf = ({ certificate, chain, privateKey }) => ({
  cert: certificate.pem + chain[0].pem,
  key: privateKey,
});

/**
 * One request on a connection of its own. `json`, `form` or `body` makes it a POST.
 * The other options are `token`, `holder` (an issued certificate), `headers`, and those of `https.request`.
 */
export async function send(url, { token, holder, json, form, body, headers, ...options } = {}) {
  const content =
    json === undefined ? (form ? String(new URLSearchParams(form)) : body) : JSON.stringify(json);
  const request = (url.startsWith('https:') ? httpsRequest : httpRequest)(url, {
    method: content === undefined ? 'GET' : 'POST',
    agent: false,
    headers: {
      // A server that closes before it has read a refused body would reset the connection.
      connection: 'keep-alive',
      ...(token && { authorization: `Bearer ${token}` }),
      ...(json !== undefined && { 'content-type': 'application/json' }),
      ...(form && { 'content-type': 'application/x-www-form-urlencoded' }),
      ...headers,
    },
    ...(holder && tlsOf(holder)),
    ...options,
  });
  const [response] = await once(request.end(content), 'response');
  request.on('error', () => {});
  const bytes = await buffer(response);
  const text = bytes.toString();
  const isJson = text !== '' && /json/.test(response.headers['content-type']);
  return {
    status: response.statusCode,
    headers: response.headers,
    bytes,
    text,
    json: isJson && JSON.parse(text),
  };
}

const rootOf = (dir) => readFileSync(join(dir, 'root.pem'), 'utf8');
const callerOf = (url, dir) => {
  const ca = rootOf(dir);
  return (path, options) => send(url + path, { ca, ...options });
};

/** A new CA and its service, until the test ends. `init` and `open` are the authority's options, and the rest `serve`'s. */
export async function newService({ init, open, ...options } = {}) {
  const { dir, ca } = await newCa(init, open);
  const log = [];
  const service = await serve(ca, { port: 0, publicPort: 0, log: (entry) => log.push(entry), ...options });
  onTestFinished(() => service.close());
  const tokenFor = async (role, more) => (await ca.createToken({ role, ...more })).token;
  const { url, publicUrl } = service;
  const admin = await tokenFor('admin');
  return {
    dir,
    ca,
    service,
    url,
    publicUrl,
    root: rootOf(dir),
    log,
    admin,
    tokenFor,
    call: callerOf(url, dir),
  };
}

/** `certpath ca serve`, once it listens. `flags` may override the ports. It is killed when the test ends. */
export async function spawnService(dir, flags = [], env = {}) {
  const args = [
    join(projectRoot, 'dist/cli/main.js'),
    'ca',
    'serve',
    dir,
    '--port',
    '0',
    '--public-port',
    '0',
  ];
  const child = spawn(process.execPath, [...args, ...flags], {
    env: { ...process.env, CERTPATH_CA_PASSPHRASE: passphrase, ...env },
  });
  const exited = once(child, 'close');
  onTestFinished(() => child.kill('SIGKILL') && exited);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
  await Promise.race([once(child.stdout, 'data'), exited]);
  const [url, publicUrl] = output.stdout.match(/https?:\/\/[^/]+/g) ?? [];
  if (!url) throw new Error(`The service did not start: ${output.stderr}`);
  return { child, exited, output, url, publicUrl, root: rootOf(dir), call: callerOf(url, dir) };
}

/** Signs in as a browser would. `post` sends a form with the session's cookie and form token. */
export async function signIn({ call }, token) {
  const { headers } = await call('/ca/sign-in', { form: { token } });
  const cookie = headers['set-cookie'][0].split(';')[0];
  const page = await call('/ca/', { headers: { cookie } });
  const [, formToken] = /name="_token" value="([^"]+)"/.exec(page.text);
  const post = (path, form, more) =>
    call(path, { form: { ...form, _token: formToken }, headers: { cookie, ...more } });
  return { cookie, formToken, post };
}
