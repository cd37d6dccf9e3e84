// A program written for specli, in CommonJS. Only the package's name has changed.
//   node examples/specli.cjs http://localhost:3000
const { isSuccess, specli } = require('postern');

async function main() {
  const api = await specli({ spec: `${__dirname}/tasks.yaml`, server: process.argv[2] });
  const result = await api.exec('tasks', 'list', [], { done: false });
  console.log(isSuccess(result) ? result.response.body : result);
}

main();
