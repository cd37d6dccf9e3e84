import { freePort, needProgram, sandbox } from './cli.mjs';

/** A real Redis for one test. Its data survives `stop` and `start`. `tls` is the paths `{cert, key}`. */
export async function startRedis(context, { password, tls } = {}) {
  const program = needProgram(context, 'redis-server');
  const box = sandbox();
  const port = await freePort();
  const listening = tls
    ? [
        '--port',
        0,
        '--tls-port',
        port,
        '--tls-cert-file',
        tls.cert,
        '--tls-key-file',
        tls.key,
        '--tls-auth-clients',
        'no',
      ]
    : ['--port', port];
  const storing = ['--save', '', '--appendonly', 'yes', '--appendfsync', 'no'];
  const args = ['--bind', '127.0.0.1', ...listening, ...storing, ...(password ? ['--requirepass', password] : [])];
  let running;
  const redis = {
    port,
    url: `${tls ? 'rediss' : 'redis'}://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    async start() {
      running = box.launch(program, args.map(String));
      await running.until(/Ready to accept connections/);
    },
    async stop() {
      running.child.kill('SIGTERM');
      await running.done;
    },
  };
  await redis.start();
  return redis;
}
