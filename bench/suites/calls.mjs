import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bareNode, githubSpec, postern, specDirectory, specli } from '../harness.mjs';

const TINY_SPEC = {
  openapi: '3.1.0',
  info: { title: 'Tiny', version: '1' },
  paths: { '/me': { get: { operationId: 'getMe' } } },
};

export default async function calls(bench) {
  const server = ['--server', await bench.api()];
  const create = ['exec', githubSpec, 'issues', 'create'];
  const call = [...create, 'octo', 'hello', '--title', 'Hi', '--body', 'Text', '--labels', 'bug', ...server];
  const warm = {
    '`--curl`': postern(...call, '--curl'),
    '`--dry-run`': postern(...call, '--dry-run'),
    '`--help`': postern(...create, '--help'),
    'real call': postern(...call),
  };
  const times = bench.compare({ node: bareNode, ...warm });
  const nodeMemory = bench.memory(bareNode);
  const reportMemory = (measure, argv, goal) => {
    const megabytes = bench.memory(argv);
    const detail = `${megabytes.toFixed(0)} MB against ${nodeMemory.toFixed(0)} MB`;
    bench.report(`${measure}, memory`, megabytes / nodeMemory, { unit: '× node -e 0', detail, ...goal });
  };
  for (const [name, argv] of Object.entries(warm)) {
    const goal = { atMost: name === 'real call' ? 2 : 1.5 };
    bench.reportRatio(`warm ${name}`, times[name], times.node, goal);
    reportMemory(`warm ${name}`, argv, goal);
  }

  const coldHome = join(bench.dir, 'cold');
  const peerCall = specli('exec', githubSpec, 'metas', 'list-get-zen', ...server);
  const first = {
    argv: postern(...call),
    env: { POSTERN_HOME: coldHome },
    before: () => rmSync(coldHome, { recursive: true, force: true }),
  };
  const cold = bench.compare({ node: bareNode, specli: peerCall, first }, { rounds: 7, warmUps: 1 });
  bench.reportRatio('specli, every call', cold.specli, cold.node);
  reportMemory('specli, every call', peerCall);
  bench.reportRatio('first call, nothing cached', cold.first, cold.specli, { peerName: 'specli', atMost: 0.5 });

  writeFileSync(join(bench.dir, 'tiny.json'), JSON.stringify(TINY_SPEC));
  const graphSpec = join(specDirectory(), 'microsoft.com/graph-beta.json');
  const sizes = bench.compare({
    tiny: postern('exec', 'tiny.json', 'GET', '/me', ...server),
    graph: postern('exec', graphSpec, 'GET', '/me', ...server, '--auth', 'none'),
  });
  bench.reportRatio('warm call, Microsoft Graph (47 MB)', sizes.graph, sizes.tiny, {
    peerName: 'a tiny spec',
    atMost: 1.25,
  });
}
