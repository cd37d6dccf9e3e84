import { bareNode, githubSpec, postern } from '../harness.mjs';

const PROVIDER = `require('node:http')
  .createServer((_, response) => response.end('{"access_token":"benchmark-token"}'))
  .listen(0, '127.0.0.1', function () { console.log(this.address().port + ' ready'); })`;

export default async function auth(bench) {
  const { match } = await bench.start([process.execPath, '-e', PROVIDER], /(\d+) ready/);
  const client = ['--client-id-source', 'plain:benchmark', '--client-secret-source', 'plain:benchmark-secret'];
  const tokenUrl = ['--token-url', `http://127.0.0.1:${match[1]}`];
  bench.run(postern('init', '--spec', githubSpec, '--base-url', await bench.api()));
  bench.run(postern('auth', 'add', '--type', 'oauth2_client_credentials', ...tokenUrl, ...client));
  bench.run(postern('auth', 'login'));
  const times = bench.compare({
    node: bareNode,
    api: postern('api', 'repos', 'issues', 'list', 'octo', 'hello'),
    exec: postern('exec', githubSpec, 'repos', 'get', 'octo', 'hello'),
  });
  bench.reportRatio('`api` with a cached OAuth token', times.api, times.node, { atMost: 2 });
  bench.reportRatio('`exec` with a cached OAuth token', times.exec, times.node, { atMost: 2 });
}
