// What the routes answer, for the API's description.
import { count, fields, flag, list, map, text } from './bodies';

export const EXECUTED = fields(
  {
    statusCode: count("The tool's own status."),
    contentType: text(),
    body: { description: 'The reply, if it is JSON.' },
    text: text('The reply, if it is other text.'),
    base64: text('The reply, if it is binary.'),
  },
  ['statusCode'],
);

const TOOL = fields({
  id: text(),
  serviceId: text(),
  method: text(),
  path: text(),
  group: text(),
  command: text(),
  summary: text(),
  safety: map('readOnly, destructive, idempotent and requiresApproval.', flag()),
});

const VIEW = fields({ name: text(), mode: text(), tools: list(TOOL) });

export const CATALOG = fields({
  catalog: fields({
    catalogVersion: text(),
    generatedAt: text(),
    sourceFingerprint: text(),
    sources: list(fields({ id: text(), type: text(), uri: text() })),
    services: list(fields({ id: text(), alias: text(), sourceId: text(), title: text() })),
    tools: list(TOOL),
    workflows: list(fields({ workflowId: text(), steps: list(fields({ stepId: text(), toolId: text() })) })),
    effectiveViews: list(VIEW),
  }),
  view: VIEW,
});

export const DECISIONS = fields({
  view: fields({ name: text(), mode: text() }),
  profiles: list(text()),
  tools: list(
    fields({ id: text(), method: text(), path: text(), summary: text(), reasonCode: text(), reason: text() }),
  ),
  failures: list(fields({ sourceId: text(), message: text() }), 'The sources that cannot be opened.'),
  configurationFault: text('For an operator: why the files as they stand are not in force.'),
});

export const REFRESHED = fields({
  refreshedAt: text(),
  sources: list(
    fields({
      id: text(),
      uri: text(),
      cacheOutcome: text(),
      statusCode: count(),
      stale: flag(),
      added: list(text()),
      removed: list(text()),
      changed: list(text()),
    }),
  ),
});

export const RECORD = fields({
  seq: count('Its place in the chain.'),
  timestamp: text(),
  eventType: text(),
  toolId: text(),
  decision: text(),
  reasonCode: text(),
  principal: text(),
  statusCode: count(),
  latencyMs: count(),
  hash: text(),
});

export const APPROVAL = fields({
  id: text(),
  toolId: text(),
  status: text('pending, granted or denied.'),
  principal: text(),
  reason: text(),
  request: fields({ method: text(), url: text(), headers: map('Credentials are masked.', text()), body: text() }),
  arguments: text("As JSON: an MCP tool's arguments, or a workflow's inputs."),
  requestedAt: text(),
  expiresAt: text(),
  decidedBy: text(),
});

export const INFO = fields({
  contractVersion: text(),
  capabilities: list(text()),
  instanceId: text(),
  url: text(),
  runtimeMode: text(),
  auth: fields({ required: flag(), audience: text(), principal: text(), operatorScope: text(), isOperator: flag() }),
  lifecycle: map('Present if sessions hold leases.'),
});

export const PROBLEM = fields({
  status: count(),
  code: text('The reason code.'),
  detail: text(),
  hint: text('What to do next.'),
  approvalId: text('The request that waits for an operator.'),
});
