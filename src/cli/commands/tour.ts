import type { Exit } from '../command';
import type { Context } from '../context';
import { twoColumns } from '../layout';
import { runService } from './service';

const FIRST_CALL = ['tasks', 'list', '--limit', '3', '--format', 'table'];

const NEXT_STEPS: [command: string, why: string][] = [
  ['tasks --help', 'what else it can do'],
  ["tasks create --title 'Oil the gate'", 'a call that changes something'],
  ['tasks get 1 --curl', 'the request, not sent'],
  ["tasks list --paginate --jq '.[].title'", 'every page, filtered'],
];

/** Bare `--demo`: one real call on the sample API, and what to try next. */
export async function runTour(context: Context): Exit {
  const { io, env } = context;
  const start = `${env.npm_lifecycle_event === 'start' ? 'npm start --' : context.program} --demo`;
  io.note(`A real call, to a sample API on this machine:\n\n$ ${start} ${FIRST_CALL.join(' ')}`);
  const status = await runService(['--demo', ...FIRST_CALL], context);
  io.note(`\nTry next:\n${twoColumns(NEXT_STEPS.map(([command, why]) => [why, `${start} ${command}`]))}`);
  return status;
}
