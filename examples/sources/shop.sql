-- Every order, open or not.
CREATE WEB TABLE orders AS (
  URL '${API:-http://127.0.0.1:3000}/orders'
  HEADERS (Authorization = 'Bearer ${SHOP_TOKEN:-demo-token}')
  WHEN id = ? SEND (url = '${API:-http://127.0.0.1:3000}/orders/{}')
  WHEN status = ? SEND (param = 'status')
  WHEN created_at >= ? SEND (param = 'created_after', format = '%Y-%m-%d')
);

-- What each order holds.
CREATE WEB TABLE order_lines AS (
  URL '${API:-http://127.0.0.1:3000}/orders/${order_id}/lines'
  HEADERS (Authorization = 'Bearer ${SHOP_TOKEN:-demo-token}')
  KEYS (order_id BIGINT) IN (SELECT id FROM orders)
);
