// Finds an operation by what it does, and calls it.
//   node examples/search-and-call.mjs http://localhost:3000
import { open } from 'postern';

const tasks = await open({ spec: new URL('tasks.yaml', import.meta.url).href, server: process.argv[2] });

const [hit] = await tasks.search('add a task');
console.log(`${hit.id} is ${hit.method} ${hit.path}`);

const { status, body } = await tasks.call(
  hit.id,
  { body: { title: 'Oil the gate' } },
  { signal: AbortSignal.timeout(30_000) },
);
console.log(status, body);
