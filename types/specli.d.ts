// The interface of specli for npm, so that its programs run unchanged.

export interface SpecliFs {
  readFile(path: string): Promise<string>;
}

export interface SpecliOptions {
  /** A path or a URL. */
  spec: string;
  /** Replaces the whole base URL. */
  server?: string;
  serverVars?: Record<string, string>;
  bearerToken?: string;
  apiKey?: string;
  basicAuth?: { username: string; password: string };
  authScheme?: string;
  /** Gets each call of the API as one `Request`. A spec at a URL is fetched without it. */
  fetch?: typeof fetch;
  /** Reads a spec that is given as a path. */
  fs?: SpecliFs;
}

export interface ActionInfo {
  name: string;
  summary?: string;
  method: string;
  path: string;
  args: string[];
  requiredFlags: string[];
  optionalFlags: string[];
}

export interface ResourceInfo {
  name: string;
  actions: ActionInfo[];
}

export interface ActionDetail {
  action: string;
  method: string;
  path: string;
  summary?: string;
  args: { name: string; description?: string }[];
  flags: { name: string; type: string; required: boolean; description?: string }[];
}

export interface ServerInfo {
  url: string;
  description?: string;
  variables: { name: string; default?: string; enum?: string[]; description?: string }[];
  variableNames: string[];
}

export interface AuthScheme {
  key: string;
  kind: 'http-bearer' | 'http-basic' | 'api-key' | 'oauth2' | 'openIdConnect' | 'unknown';
  name?: string;
  in?: 'header' | 'query' | 'cookie';
  scheme?: string;
  bearerFormat?: string;
  description?: string;
  oauthFlows?: Record<string, { authorizationUrl?: string; tokenUrl?: string; refreshUrl?: string; scopes: string[] }>;
  openIdConnectUrl?: string;
}

export interface SchemaInfo {
  title: string;
  /** Of OpenAPI, not of the API. */
  version: string;
  specId: string;
  servers: ServerInfo[];
  authSchemes: AuthScheme[];
  resources: { name: string; actionCount: number }[];
}

export interface WhoamiInfo {
  authenticated: boolean;
  authScheme?: string;
  maskedToken?: string;
}

/** `url` and `headers` hold the credentials that you gave, so that it can be sent. In `curl` they are masked. */
export interface PreparedRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body?: string;
  curl: string;
}

export interface ResponseData {
  status: number;
  ok: boolean;
  headers: Record<string, string>;
  body: unknown;
  rawBody: string;
}

export interface Timing {
  startedAt: string;
  durationMs: number;
}

export interface ValidationError {
  path: string;
  message: string;
  value?: unknown;
}

interface Result {
  resource?: string;
  action?: string;
  /** Whether it went well; for a reply, whether the status is 2xx. */
  ok?: boolean;
  status?: number;
  body?: unknown;
  curl?: string;
}

/** The API answered, with any status. */
export interface SuccessResult extends Result {
  type: 'success';
  request: PreparedRequest;
  response: ResponseData;
  timing: Timing;
}

export interface ErrorResult extends Result {
  type: 'error';
  message: string;
  request?: PreparedRequest;
  response?: ResponseData;
  timing?: Timing;
}

export interface ValidationResult extends Result {
  type: 'validation';
  errors: ValidationError[];
  request?: PreparedRequest;
}

export interface PreparedResult extends Result {
  type: 'prepared';
  request: PreparedRequest;
}

export interface CurlResult extends Result {
  type: 'curl';
  curl: string;
  request: PreparedRequest;
}

export interface DataResult<Data = unknown> extends Result {
  type: 'data';
  kind?: string;
  data: Data;
}

export type CommandResult = SuccessResult | ErrorResult | ValidationResult | PreparedResult | CurlResult | DataResult;

export interface SpecliClient {
  readonly servers: ServerInfo[];
  readonly authSchemes: AuthScheme[];
  list(): ResourceInfo[];
  help(resource: string, action: string): ActionDetail | undefined;
  /** Makes a call, and never throws. `args` are the path's values; `flags` are the other inputs, as `{ pageSize: 5 }`. */
  exec(resource: string, action: string, args?: string[], flags?: Record<string, unknown>): Promise<CommandResult>;
  /** As `exec`, but sends nothing. */
  prepare(resource: string, action: string, args?: string[], flags?: Record<string, unknown>): Promise<CommandResult>;
  schema(): DataResult<SchemaInfo>;
  whoami(): DataResult<WhoamiInfo>;
}

export interface RenderOptions {
  format?: 'text' | 'json';
  prettyPrint?: boolean;
}

/**
 * @example
 * const api = await specli({ spec: './openapi.yaml', bearerToken });
 * const result = await api.exec('users', 'get', ['123']);
 */
export function specli(options: SpecliOptions): Promise<SpecliClient>;

export function isSuccess(result: CommandResult): result is SuccessResult;
export function isError(result: CommandResult): result is ErrorResult;
export function isValidation(result: CommandResult): result is ValidationResult;
export function isPrepared(result: CommandResult): result is PreparedResult;
export function isCurl(result: CommandResult): result is CurlResult;
export function isData(result: CommandResult): result is DataResult;
export function isOk(result: CommandResult): boolean;
export function getBody(result: CommandResult): unknown;
export function getStatus(result: CommandResult): number | undefined;
export function getExitCode(result: CommandResult): number;
export function getOutputStream(result: CommandResult): 'stdout' | 'stderr';
export function toJSON(result: CommandResult): Record<string, unknown>;
export function renderToJSON(result: CommandResult, options?: RenderOptions): string;
export function renderToString(result: CommandResult, options?: RenderOptions): string;
