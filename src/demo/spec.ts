/** The name is reserved for loopback (RFC 6761), and is never looked up: the demo answers for it in this process. */
export const DEMO_ORIGIN = 'http://demo.localhost';

export const DEMO_TOKEN = 'open-sesame';

const json = (schema: object): object => ({ 'application/json': { schema } });
const task = { $ref: '#/components/schemas/Task' };
const oneTask = { description: 'The task', content: json(task) };
const state = { type: 'string', enum: ['open', 'done'] };

const fields = {
  title: { type: 'string', minLength: 1, maxLength: 80, description: 'What is to be done.', example: 'Oil the gate' },
  state,
  priority: { type: 'integer', minimum: 1, maximum: 5, default: 3, description: '1 is the most urgent.' },
  labels: { type: 'array', items: { type: 'string' }, description: 'Words to find it by.' },
};

export const DEMO_SPEC = {
  openapi: '3.1.1',
  info: { title: 'Demo', version: '1.0', description: 'A list of tasks, kept on this machine.' },
  servers: [{ url: DEMO_ORIGIN }],
  tags: [
    { name: 'tasks', description: 'Things to do.' },
    { name: 'account', description: 'Who is signed in, and starting over.' },
  ],
  paths: {
    '/tasks': {
      get: {
        operationId: 'listTasks',
        tags: ['tasks'],
        summary: 'List tasks',
        parameters: [
          { name: 'state', in: 'query', schema: state, description: 'Only tasks in this state.' },
          {
            name: 'limit',
            in: 'query',
            schema: { type: 'integer', minimum: 1, maximum: 100, default: 3 },
            description: 'Tasks on a page.',
          },
          { name: 'page', in: 'query', schema: { type: 'integer', minimum: 1, default: 1 } },
        ],
        responses: {
          200: {
            description: 'One page; the Link header names the next',
            content: json({ type: 'array', items: task }),
          },
        },
      },
      post: {
        operationId: 'createTask',
        tags: ['tasks'],
        summary: 'Create a task',
        requestBody: { required: true, content: json({ type: 'object', required: ['title'], properties: fields }) },
        responses: { 201: oneTask },
      },
      delete: {
        operationId: 'clearTasks',
        tags: ['tasks'],
        summary: 'Delete every task',
        responses: { 204: { description: 'All gone' } },
      },
    },
    '/tasks/{id}': {
      parameters: [
        { name: 'id', in: 'path', required: true, schema: { type: 'integer' }, description: 'The number of the task.' },
      ],
      get: { operationId: 'getTask', tags: ['tasks'], summary: 'Get a task', responses: { 200: oneTask } },
      patch: {
        operationId: 'updateTask',
        tags: ['tasks'],
        summary: 'Change a task',
        requestBody: { required: true, content: json({ type: 'object', properties: fields }) },
        responses: { 200: oneTask },
      },
      delete: {
        operationId: 'deleteTask',
        tags: ['tasks'],
        summary: 'Delete a task',
        responses: { 204: { description: 'Gone' } },
      },
    },
    '/account': {
      get: {
        operationId: 'getAccount',
        tags: ['account'],
        summary: 'Show the account',
        description: `Needs the token ${DEMO_TOKEN}.`,
        security: [{ token: [] }],
        responses: { 200: { description: 'The account', content: json({ type: 'object' }) } },
      },
    },
    '/account/reset': {
      post: {
        operationId: 'resetAccount',
        tags: ['account'],
        summary: 'Put the first tasks back',
        responses: { 204: { description: 'Done' } },
      },
    },
  },
  components: {
    schemas: {
      Task: {
        type: 'object',
        required: ['id', 'title', 'state'],
        properties: { id: { type: 'integer', readOnly: true }, ...fields },
      },
    },
    securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
  },
};
