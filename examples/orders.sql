-- Loads a shop's orders once, and from then on asks only for what has changed.
-- To change some: curl -X POST -H 'Authorization: Bearer demo-token' http://127.0.0.1:3000/orders/changes
WITH WEB orders AS (
  URL '${API:-http://127.0.0.1:3000}/orders'
  HEADERS (Authorization = 'Bearer ${SHOP_TOKEN:-demo-token}')
  JSON_PATH 'data'
  PAGINATE AUTO
  INCREMENTAL (key = 'id', cursor = 'updated_at', param = 'updated_since', deleted = 'deleted')
  CACHE '10s'
)
SELECT status, count(*) AS orders, round(sum(total), 2) AS total FROM orders GROUP BY ALL ORDER BY ALL;
