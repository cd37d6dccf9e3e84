openapi: 3.1.0
info: { title: Tasks, version: "1" }
servers:
  - url: http://localhost:3000
paths:
  /tasks:
    get:
      operationId: listTasks
      tags: [tasks]
      summary: List tasks
      parameters:
        - { name: done, in: query, schema: { type: boolean } }
    post:
      operationId: createTask
      tags: [tasks]
      summary: Create a task
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [title]
              properties:
                title: { type: string }
