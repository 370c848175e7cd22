-- One request for each row of a query. Each is cached by itself.
WITH WEB airports AS (URL '${API:-http://127.0.0.1:3000}/data/airports.csv' CACHE '1d'),
WEB departures AS (
  URL '${API:-http://127.0.0.1:3000}/flights'
  PARAMS (origin = a.iata)
  FOR EACH a IN (SELECT iata, city FROM airports WHERE state = 'HI')
)
SELECT a.city AS city, count(*) AS flights, max(distance) AS longest
FROM departures GROUP BY ALL ORDER BY flights DESC, city;
