// Preloaded into every guard under test. Names get their addresses from a file, and each look-up is noted. No
// connection can be opened but to the test's own servers on loopback, even if a check of the guard is broken.
const dns = require('node:dns');
const fs = require('node:fs');
const net = require('node:net');

const file = process.env.TEST_NETWORK;
const network = () => JSON.parse(fs.readFileSync(file, 'utf8'));
const note = (line) => fs.appendFileSync(`${file}.log`, `${line}\n`);

dns.lookup = (name, options, callback) => {
  if (!net.isIP(name)) note(`lookup ${name}`);
  const addresses = net.isIP(name) ? [name] : (network().names[name] ?? ['127.0.0.1']);
  const found = addresses.map((address) => ({ address, family: net.isIP(address) }));
  process.nextTick(() => {
    if (found.length === 0) (callback ?? options)(Object.assign(new Error('not found'), { code: 'ENOTFOUND' }));
    else if (options.all) callback(null, found);
    else (callback ?? options)(null, found[0].address, found[0].family);
  });
};

// Whatever would ask a name server by another way fails.
for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
  for (const name of Object.getOwnPropertyNames(owner).filter((key) => /^(resolve|reverse|lookupService)/.test(key))) {
    owner[name] = () => {
      throw new Error(`dns.${name} is closed to a guard under test`);
    };
  }
}
dns.promises.lookup = (name, options = {}) =>
  new Promise((resolve, reject) =>
    dns.lookup(name, options, (error, address, family) =>
      error ? reject(error) : resolve(options.all ? address : { address, family }),
    ),
  );

const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  const { host, port } = [args[0]].flat()[0];
  note(`dial ${host}`);
  if (host === '127.0.0.1' && network().ports.includes(Number(port))) return connect.apply(this, args);
  this.connecting = true;
  process.nextTick(() => this.destroy(new Error(`connect ECONNREFUSED ${host}:${port}`)));
  return this;
};
