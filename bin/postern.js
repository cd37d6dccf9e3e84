#!/usr/bin/env node
if (!process.getBuiltinModule) {
  console.error(`error: postern needs Node 20.19 or later, and this is ${process.version}`);
  process.exit(2);
}
let boot;
try {
  boot = require('../dist/boot.js');
} catch (error) {
  if (error.code !== 'MODULE_NOT_FOUND') throw error;
  console.error('error: postern is not built\nRun `npm start` in its folder.');
  process.exit(2);
}
boot.load('./main.js').main(process.argv.slice(2), [process.execPath, __filename]);
