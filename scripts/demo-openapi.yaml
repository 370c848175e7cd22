openapi: 3.0.3
info: { title: Demo shop, version: "1.0" }
servers: [{ url: / }]
security: [{ token: [] }]
paths:
  /orders:
    get:
      summary: Every order, open or not.
      parameters:
        - { name: status, in: query, schema: { type: string, enum: [open, shipped] } }
        - { name: customer, in: query, schema: { type: string } }
        - { name: created_after, in: query, schema: { type: string, format: date } }
        - { name: updated_since, in: query, schema: { type: string, format: date-time } }
        - { name: limit, in: query, schema: { type: integer, default: 100, maximum: 500 } }
        - { name: cursor, in: query, schema: { type: string } }
      responses:
        "200":
          description: A page of orders.
          content:
            application/json:
              schema:
                type: object
                properties:
                  data: { type: array, items: { $ref: "#/components/schemas/Order" } }
                  next_cursor: { type: string, nullable: true }
  /orders/{id}:
    get:
      summary: One order.
      parameters: [{ $ref: "#/components/parameters/id" }]
      responses:
        "200":
          description: The order.
          content: { application/json: { schema: { $ref: "#/components/schemas/Order" } } }
  /orders/{id}/lines:
    get:
      summary: What an order holds.
      parameters: [{ $ref: "#/components/parameters/id" }]
      responses:
        "200":
          description: All of its lines.
          content: { application/json: { schema: { type: array, items: { $ref: "#/components/schemas/Line" } } } }
components:
  securitySchemes:
    token: { type: http, scheme: bearer }
  parameters:
    id: { name: id, in: path, required: true, schema: { type: integer } }
  schemas:
    Order:
      type: object
      properties:
        id: { type: integer }
        customer: { type: string }
        status: { type: string, description: Open until it is shipped. }
        total: { type: number, description: In euros. }
        deleted: { type: boolean, description: Only updated_since lists a deleted order. }
        created_at: { type: string, format: date-time }
        updated_at: { type: string, format: date-time }
    Line:
      type: object
      properties:
        line: { type: integer }
        sku: { type: string, description: The product's code. }
        quantity: { type: integer }
