import { type CommandTable, from } from '../command';

const build = () => import('../commands/build');
const completion = () => import('../commands/completion');

/** A compiled program has these too. */
export const COMPLETION_COMMANDS: CommandTable = {
  'completion install': {
    job: 'ship',
    summary: 'Set up Tab completion in your shell',
    load: from(completion, 'install'),
  },
  'completion show': { job: 'ship', summary: "Print a shell's completion script", load: from(completion, 'show') },
  completions: { summary: "Print a shell's completion script", load: from(completion, 'show') },
};

export const SHIP_COMMANDS: CommandTable = {
  compile: { job: 'ship', summary: 'Compile a spec into one executable', load: from(build, 'compile') },
  'build compile': {
    job: 'ship',
    summary: "Compile a profile's API into one executable",
    load: from(build, 'buildCompile'),
  },
  'build generate': {
    job: 'ship',
    summary: 'Make an npm package of a command for one API',
    load: from(build, 'buildGenerate'),
  },
  'skill generate': {
    job: 'ship',
    summary: 'Write a skill that teaches an agent an API',
    load: () => import('../commands/skill'),
  },
  ...COMPLETION_COMMANDS,
  __complete: { summary: 'Answer a completion script', load: () => import('../commands/complete') },
  'self-update': {
    job: 'ship',
    summary: 'Replace postern with a newer release',
    load: () => import('../commands/self-update'),
  },
};
