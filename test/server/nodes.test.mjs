import { expect, test } from 'vitest';
import { selfSigned } from '../support/certificates.mjs';
import { startRedis } from '../support/redis.mjs';
import { project, securedRuntime, startNode } from './support.mjs';

const LIST = 'tickets:listTickets';
const WAIT = { timeout: 60_000, interval: 100 };

/** The second has a home and an instance of its own, as on another machine. */
async function twoNodes(context, change, flags = []) {
  const redis = await startRedis(context, { password: 'redis pass/1' });
  const made = await securedRuntime({ change, flags, env: { POSTERN_STATE: redis.url } });
  const other = await startNode(made.box, [...flags, '--instance-id', 'second'], { env: { POSTERN_HOME: 'second' } });
  return { ...made, redis, nodes: [made.node, other] };
}

test('a grant runs exactly one of twenty racing calls', async (context) => {
  const { nodes, box, api, agent, operator } = await twoNodes(context);
  const close = (at) => nodes[at % 2].execute('tickets:closeTicket', { pathArgs: ['1'] }, agent);
  const id = (await close(0)).headers.get('postern-approval-id');
  expect((await nodes[1].ask('/v1/approvals', { token: operator })).json).toMatchObject([{ id }]);
  expect((await box.run(['approval', 'grant', id, '--instance-id', 'third'])).status).toBe(0);
  const replies = await Promise.all(Array.from({ length: 20 }, (_, at) => close(at)));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(403)]);
  expect(api.requests).toHaveLength(1);
});

test('rate limits and sessions are shared', async (context) => {
  const limit = (config) => Object.assign(config.runtime.server, { rateLimit: { requests: 5, perSeconds: 3600 } });
  const { nodes, agent, issuer } = await twoNodes(context, limit, ['--heartbeat-seconds', '600']);
  const replies = await Promise.all(Array.from({ length: 12 }, (_, at) => nodes[at % 2].execute(LIST, {}, agent)));
  expect(replies.filter(({ status }) => status === 200)).toHaveLength(5);

  const post = (at, route, sessionId, token = agent) =>
    nodes[at].ask(`/v1/runtime/${route}`, { token, body: { sessionId } });
  expect([(await post(0, 'heartbeat', 'one')).status, (await post(1, 'heartbeat', 'two')).status]).toEqual([200, 409]);
  const stranger = await issuer.token('bundle:tickets', 'other');
  expect((await post(1, 'heartbeat', 'one', stranger)).status).toBe(409);
  expect((await post(1, 'session-close', 'one', stranger)).json.activeSessions).toBe(1);
  expect((await post(1, 'session-close', 'one')).json.activeSessions).toBe(0);
});

test('a node killed under load loses no record of an answered call, and the chain verifies', async (context) => {
  const { nodes, box, agent } = await twoNodes(context);
  const answered = [];
  let sent = 0;
  async function load(node) {
    while (answered.length < 600) {
      const headers = { 'postern-session': `call-${sent++}` };
      const reply = await node
        .ask('/v1/tools/execute', { token: agent, headers, body: { toolId: LIST } })
        .catch(() => {});
      if (!reply) return;
      expect(reply.status).toBe(200);
      if (answered.push(headers['postern-session']) === 300) nodes[0].child.kill('SIGKILL');
    }
  }
  await Promise.all(Array.from({ length: 16 }, (_, at) => load(nodes[at % 2])));
  expect((await nodes[0].done).status).toBe('SIGKILL');
  const recorded = (await box.run(['audit', 'list', '--json'])).json.map(({ sessionId }) => sessionId);
  expect(answered.filter((id) => !recorded.includes(id))).toEqual([]);
  expect(new Set(recorded).size).toBe(recorded.length);
  expect((await box.run(['audit', 'verify', '--json'])).json).toMatchObject({ ok: true, records: recorded.length });
});

test('with Redis down calls are refused, and they resume when it returns', async (context) => {
  const { nodes, redis, api, box, agent } = await twoNodes(context);
  const statuses = () => Promise.all(nodes.map(async (node) => (await node.execute(LIST, {}, agent)).status));
  expect(await statuses()).toEqual([200, 200]);
  await redis.stop();
  expect(await statuses()).toEqual([503, 503]);
  expect(api.requests).toHaveLength(2);
  expect([(await nodes[0].ask('/readyz')).status, (await nodes[0].ask('/healthz')).status]).toEqual([503, 200]);
  await redis.start();
  await expect.poll(statuses, WAIT).toEqual([200, 200]);
  expect((await box.run(['audit', 'verify', '--json'])).json).toMatchObject({ ok: true, records: api.requests.length });
  expect(nodes[0].output()).not.toContain('pass');
});

test('a node reaches Redis over TLS', async (context) => {
  const { box } = await project();
  selfSigned(context, box);
  const redis = await startRedis(context, { tls: { cert: `${box.dir}/server.pem`, key: `${box.dir}/server.key` } });
  const node = await startNode(box, ['--cacert', 'server.pem'], { env: { POSTERN_STATE: redis.url } });
  expect((await node.execute(LIST)).status).toBe(200);
  expect((await node.ask('/v1/audit/verify')).json).toMatchObject({ ok: true, records: 1 });
});
