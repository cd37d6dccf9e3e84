import type { CommandEntry, CommandTable } from '../command';
import type { FlagSet } from '../flags';
import { CALL_FLAGS } from '../own-flags';

export const callFlags = (...names: string[]): FlagSet =>
  Object.fromEntries(Object.entries(CALL_FLAGS).filter(([name]) => names.includes(name)));

/** These name the server, and stand before the tool's name. */
export const SERVER_FLAGS: FlagSet = {
  url: { value: 'URL', about: 'a server over HTTP; default: the one saved by `mcp config`' },
  stdio: { value: "'COMMAND'", about: 'a server to start; quoted as in a shell, run without one' },
  service: { value: 'NAME', about: 'a server of .cli.json' },
  sse: { about: 'the server at --url speaks only the older HTTP+SSE' },
};

export const SOCKET_FLAG: FlagSet = {
  socket: { value: 'PATH', about: "the daemon's socket, in place of the usual one" },
};

type Tools = typeof import('../commands/mcp/tools');
type Content = typeof import('../commands/mcp/content');
type SignIn = typeof import('../commands/mcp/sign-in');
type Daemon = typeof import('../commands/daemon');

const tools = (name: keyof Tools) => async () => ({ command: (await import('../commands/mcp/tools'))[name] });
const content = (name: keyof Content) => async () => ({ command: (await import('../commands/mcp/content'))[name] });
const signIn = (name: keyof SignIn) => async () => ({ command: (await import('../commands/mcp/sign-in'))[name] });
const daemon = (name: keyof Daemon) => async () => ({ command: (await import('../commands/daemon'))[name] });

const call = (summary: string, load: CommandEntry['load']): CommandEntry => ({ job: 'call', summary, load });

export const MCP_COMMANDS: CommandTable = {
  mcp: { ...call('Call a tool of any MCP server', tools('mcp')), leadingFlags: { ...CALL_FLAGS, ...SERVER_FLAGS } },
  'mcp list': { job: 'find', summary: 'List the tools of an MCP server', load: tools('list') },
  'mcp call': call("Call a tool whose name is also a subcommand's", tools('call')),
  'mcp help': call('Show the parameters of a tool', tools('help')),
  'mcp reload': call("Fetch a server's tools again", tools('reload')),
  'mcp resources': call("List a server's resources", content('resources')),
  'mcp read': call('Print a resource', content('read')),
  'mcp prompts': call("List a server's prompts", content('prompts')),
  'mcp prompt': call('Print a prompt, filled in from flags', content('prompt')),
  'mcp login': { job: 'sign in', summary: 'Sign in to an MCP server', load: signIn('login') },
  'mcp logout': { job: 'sign in', summary: 'Forget the sign-in to an MCP server', load: signIn('logout') },
  'mcp import': {
    job: 'add',
    summary: 'Copy MCP servers from Claude, Cursor, VS Code and Codex',
    load: () => import('../commands/mcp/import'),
  },
  'mcp config': call('Save or show the URL that `mcp` calls by default', () => import('../commands/mcp/config')),
  daemon: { summary: 'Keep MCP servers warm between commands', load: daemon('group'), leadingFlags: SOCKET_FLAG },
  'daemon run': { job: 'serve', summary: 'Run the daemon in the foreground', load: daemon('run') },
  'daemon status': { job: 'serve', summary: 'Show the daemon and its sessions', load: daemon('status') },
  'daemon exit': { job: 'serve', summary: 'End the daemon and its servers', load: daemon('exit') },
};
