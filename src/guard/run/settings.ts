import type { OtlpSettings } from '../../audit/otlp/settings';
import type { Rotation } from '../../state/rotation';
import type { PolicySource } from '../policy/load';
import type { WebhookEvent } from '../policy/rule-schema';
import type { BreakerSettings } from '../proxy/breakers';
import type { Range } from '../rules/address';

export type SecretSettings =
  | { provider: 'env'; prefix: string }
  | { provider: 'file'; prefix: string; folder: string }
  | { provider: 'oauth2'; prefix: string; tokenUrl: string; clientId: string; clientSecret: string; scope?: string };

export interface AdminSettings {
  port: number;
  allowed?: Range[];
  token?: string;
  reloadCooldownMs: number;
}

export interface WebhookSettings {
  url: string;
  /** Empty is all. */
  events: WebhookEvent[];
  timeoutMs: number;
  signingSecret?: string;
}

/** The flags of `guard run`, checked. Paths are as they were given. */
export interface Settings {
  source: PolicySource;
  listenHost: string;
  port: number;
  /** Whether any free port will do when `port` is taken. */
  mayMovePort: boolean;
  logPath?: string;
  rotation: Rotation;
  agent?: string;
  session?: string;
  maxThreads: number;
  dryRun: boolean;
  watch: boolean;
  connectTimeoutMs: number;
  readTimeoutMs: number;
  drainTimeoutMs: number;
  secrets: SecretSettings;
  requireSignature: boolean;
  blockIpLiterals: boolean;
  blockPrivateAddresses: boolean;
  enforceRedirects: boolean;
  tlsInspect: boolean;
  caCertPath?: string;
  mtls?: { caPath: string; keystorePath: string; password?: string };
  requireSignedHeaders: boolean;
  signingSecret?: string;
  /** Set if request IDs are added. */
  requestIdHeader?: string;
  admin?: AdminSettings;
  breaker: BreakerSettings;
  poolMaxIdle: number;
  poolIdleMs: number;
  webhook?: WebhookSettings;
  velocityThreshold: number;
  policyUrl?: string;
  fetchIntervalMs: number;
  integrityIntervalMs: number;
  otel: Required<Pick<OtlpSettings, 'headers' | 'timeoutMs' | 'serviceName'>> & { exporter: string; endpoint?: string };
  plugins: string[];
}

/** What `doctor` shows and the log's first record holds. No secret is in it. */
export function effectiveConfig(settings: Settings): object {
  const { secrets, otel } = settings;
  return {
    listen_host: settings.listenHost,
    listen_port: settings.port,
    max_threads: settings.maxThreads,
    dry_run: settings.dryRun,
    block_ip_literals: settings.blockIpLiterals,
    enforce_redirect_policy: settings.enforceRedirects,
    block_private_resolved_ips: settings.blockPrivateAddresses,
    connect_timeout_ms: settings.connectTimeoutMs,
    read_timeout_ms: settings.readTimeoutMs,
    secret_env_prefix: secrets.prefix,
    secret_provider: secrets.provider,
    secret_file_dir: secrets.provider === 'file' ? secrets.folder : undefined,
    policy_public_key_path: settings.source.publicKeyPath,
    policy_require_signature: settings.requireSignature,
    otel_exporter: otel.exporter,
    otel_endpoint: otel.endpoint?.replace(/\/\/[^/]*@/, '//'),
    otel_headers_keys: Object.keys(otel.headers).sort(),
    otel_timeout_ms: otel.timeoutMs,
    otel_service_name: otel.serviceName,
  };
}

/** The secrets among the flags. */
export function ownSecrets({ secrets, admin, mtls, signingSecret, webhook, otel }: Settings): string[] {
  const clientSecret = secrets.provider === 'oauth2' ? secrets.clientSecret : undefined;
  const all = [clientSecret, admin?.token, mtls?.password, signingSecret, webhook?.signingSecret];
  return [...all, ...Object.values(otel.headers).map((value) => value.replace(/^(Bearer|Basic) /i, ''))].filter(
    (secret) => secret !== undefined,
  );
}
