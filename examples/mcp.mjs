// Starts an MCP server, and calls one of its tools.
//   node examples/mcp.mjs npx -y @modelcontextprotocol/server-everything
import { open } from 'postern';

const [command, ...args] = process.argv.slice(2);
const server = await open({ mcp: { command, args } });
try {
  const { body } = await server.call('get-sum', { a: 2, b: 3 });
  console.log(body);
} finally {
  await server.close();
}
