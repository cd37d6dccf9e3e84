import type { Command, CommandEntry, CommandTable } from '../command';

const decide = () => import('../commands/guard/decide');
const review = () => import('../commands/guard/review');
const help = () => import('../commands/guard/help');
const run = () => import('../commands/guard/run');
const init = () => import('../commands/guard/init');

function entry<K extends string>(summary: string, load: () => Promise<Record<K, Command>>, name: K): CommandEntry {
  return { job: 'govern', summary, load: async () => ({ command: (await load())[name] }) };
}

export const GUARD_COMMANDS: CommandTable = {
  guard: entry('Run an egress proxy for agents, and check its policy', help, 'group'),
  'guard run': entry('Serve the proxy, or run an agent behind it', run, 'run'),
  'guard init': entry("Write a first policy from the catalog's servers and secrets", init, 'init'),
  'guard doctor': entry('Check the policy and the flags of run', run, 'doctor'),
  'guard explain': entry('Say what the policy decides for one request', decide, 'explain'),
  'guard test': entry('Check the policy against a file of cases', decide, 'test'),
  'guard hash': entry('Print the hash of a policy', review, 'hash'),
  'guard bundle': entry('Merge a policy into one file, and sign it', review, 'bundle'),
  'guard verify': entry("Check a bundle's hash and signature", review, 'verify'),
  'guard lint': entry('Find rules that are shadowed, unreachable or unsafe', review, 'lint'),
  'guard simulate': entry('Judge a request given in parts, or a batch of them', decide, 'simulate'),
  'guard diff': entry('Show what changed between two policies', review, 'diff'),
  'guard help': entry("List the guard's commands", help, 'help'),
};
