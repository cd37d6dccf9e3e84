import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { expect, onTestFinished } from 'vitest';
import { listen, needProgram, root, sandbox, serve } from '../support/cli.mjs';

export const PATIENCE = { timeout: 30_000, interval: 20 };

/** A sandbox whose guards see only the names and the loopback ports that the test gives them. */
export function world(files, env) {
  const box = sandbox(files, env);
  const networkFile = path.join(box.home, 'network.json');
  const network = { names: {}, ports: [] };
  const save = () => {
    fs.writeFileSync(`${networkFile}.new`, JSON.stringify(network));
    fs.renameSync(`${networkFile}.new`, networkFile);
  };
  save();
  fs.writeFileSync(`${networkFile}.log`, '');
  const noted = (kind) =>
    [...box.read(`${networkFile}.log`).matchAll(new RegExp(`^${kind} (.*)`, 'gm'))].map(([, one]) => one);
  const open = (port) => {
    network.ports.push(port);
    save();
    return port;
  };
  const launchGuard = (args, options) =>
    box.launch(
      process.execPath,
      ['-r', path.join(root, 'test/guard/resolver.cjs'), path.join(root, 'bin/postern.js'), 'guard', 'run', ...args],
      {
        ...options,
        env: { TEST_NETWORK: networkFile, ...options?.env },
      },
    );
  return {
    ...box,
    open,
    launchGuard,
    lookups: () => noted('lookup'),
    dials: () => noted('dial'),
    /** Any other name is 127.0.0.1. */
    names(names) {
      Object.assign(network.names, names);
      save();
    },
    async upstream(replies, secure) {
      const server = await serve(replies, secure);
      open(server.port);
      return {
        ...server,
        at: (target = '/', host = 'api.test') => `${secure ? 'https' : 'http'}://${host}:${server.port}${target}`,
      };
    },
    /** A server of bare sockets. */
    async tcp(onSocket) {
      const server = net.createServer({ allowHalfOpen: true }, (socket) => onSocket(socket.on('error', () => {})));
      return open(await listen(server));
    },
    /** `policy` is written to policy.json, unless the flags name a file. */
    async guard(policy, flags = [], options = {}) {
      if (policy) box.write({ 'policy.json': { version: 1, ...policy } });
      const log = options.log ?? 'audit.jsonl';
      const running = launchGuard(
        ['--policy', 'policy.json', '--port', '0', ...(log ? ['--log', log] : []), ...flags],
        options,
      );
      const [, port, adminPort] = await running.until(/listening on \S+:(\d+)(?:, admin on \S+:(\d+))?;/);
      return guardAt(box, running, Number(port), Number(adminPort), log);
    },
  };
}

function exchange(options, body) {
  return new Promise((resolve, reject) => {
    const request = http.request(options, async (response) => {
      const chunks = [];
      response.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
      await new Promise((done) => response.on('close', done));
      const bytes = Buffer.concat(chunks);
      const { statusCode: status, headers, complete } = response;
      const json =
        headers['content-type'] === 'application/json' && complete && bytes.length > 0 ? JSON.parse(bytes) : undefined;
      resolve({ status, headers, complete, bytes, text: bytes.toString(), json, reason: json?.reason_code });
    });
    request.on('error', reject);
    if (Array.isArray(body)) for (const piece of body) request.write(piece);
    request.end(Array.isArray(body) ? undefined : body);
  });
}

/** A socket with all that it has received as `text`, a character to a byte. */
export function watched(socket) {
  const seen = { socket, text: '', closed: new Promise((resolve) => socket.on('close', resolve)) };
  socket.on('data', (chunk) => (seen.text += chunk.toString('latin1'))).on('error', () => {});
  seen.until = (pattern) => expect.poll(() => seen.text, PATIENCE).toMatch(pattern);
  onTestFinished(() => void socket.destroy());
  return seen;
}

function guardAt(box, running, port, adminPort, log) {
  const records = (type = 'request') =>
    box
      .read(log)
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter(({ event_type }) => event_type === type);
  const guard = {
    ...running,
    port,
    adminPort,
    url: `http://127.0.0.1:${port}`,
    /** A body that is a list is sent in chunks. */
    send: (url, { body, method = body === undefined ? 'GET' : 'POST', headers, agent = false } = {}) =>
      exchange({ host: '127.0.0.1', port, path: url, method, headers, agent }, body),
    /** The status and the reason code, or only the status of a request that went through. */
    async outcome(url, options) {
      const { status, reason } = await guard.send(url, options);
      return reason ? `${status} ${reason}` : `${status}`;
    },
    admin: (target, { method, headers } = {}) =>
      exchange({ host: '127.0.0.1', port: adminPort, path: target, method, headers, agent: false }),
    connect: (options) => watched(net.connect({ host: '127.0.0.1', port, ...options })),
    /** Sends bytes and gives all that comes back. */
    async raw(text) {
      const client = guard.connect();
      client.socket.end(text, 'latin1');
      await client.closed;
      return client.text;
    },
    /** The socket of an open tunnel, or the status that refused it. */
    async tunnel(authority, headers) {
      const createConnection = () => net.connect({ host: '127.0.0.1', port, allowHalfOpen: true });
      const request = http.request({
        createConnection,
        method: 'CONNECT',
        path: authority,
        headers: { host: authority, ...headers },
      });
      const [{ statusCode }, socket, early] = await once(request.end(), 'connect');
      onTestFinished(() => void socket.destroy());
      if (early.length > 0) socket.unshift(early);
      return statusCode === 200 ? socket.on('error', () => {}) : statusCode;
    },
    async secure(url, ca, options) {
      const { host, hostname } = new URL(url);
      const socket = tls.connect({
        socket: await guard.tunnel(host),
        host: hostname,
        servername: net.isIP(hostname) ? '' : hostname,
        ca,
        allowHalfOpen: false,
        ...options,
      });
      await once(socket, 'secureConnect');
      return socket;
    },
    async sendSecure(url, ca, { body, method = body === undefined ? 'GET' : 'POST', headers } = {}) {
      const socket = await guard.secure(url, ca);
      const { host, pathname, search } = new URL(url);
      return exchange(
        { createConnection: () => socket, path: pathname + search, method, headers: { host, ...headers } },
        body,
      );
    },
    /** Waits until the log has `count` records of a type, and gives them. */
    async records(count, type) {
      await expect.poll(() => records(type).length, PATIENCE).toBeGreaterThanOrEqual(count);
      return records(type);
    },
  };
  return guard;
}

/** Makes a throw-away authority in the sandbox, as ca.pem. `issue` signs for a subject and its alternative names. */
export function authority(context, box) {
  needProgram(context, 'openssl');
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: box.dir, stdio: 'pipe' });
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2';
  openssl(`${request} -keyout ca.key -out ca.pem -subj /CN=test-authority -addext keyUsage=critical,keyCertSign`);
  return {
    openssl,
    ca: box.read('ca.pem'),
    issue(name, alternatives) {
      const extensions = `-addext basicConstraints=CA:FALSE${alternatives ? ` -addext subjectAltName=${alternatives}` : ''}`;
      openssl(
        `${request} -keyout ${name}.key -out ${name}.pem -subj /CN=${name} -CA ca.pem -CAkey ca.key ${extensions}`,
      );
      return { key: box.read(`${name}.key`), cert: box.read(`${name}.pem`) };
    },
  };
}

export const INSPECTING = ['--tls-inspect', '--tls-ca-cert-path', 'guard-ca.pem', '--cacert', 'ca.pem'];

export const api = (rule) => ({ allow: [{ id: 'api', host: 'api.test', ...rule }] });
