import type { Host } from '../../base/host';
import type { StateStore } from '../store';
import { Connection } from './connection';
import { redisCounters } from './counters';
import { RedisLog } from './log';
import { RedisTable } from './table';

/** One URL is one store, whatever the instance. */
export function redisStore(host: Host, url: string): StateStore {
  const connection = new Connection(host, url);
  const log = new RedisLog(connection);
  return {
    location: connection.location,
    isShared: true,
    counters: redisCounters(connection),
    log,
    table: (name) => new RedisTable(connection, name),
    ping: () => log.check(),
    close: () => connection.close(),
  };
}
