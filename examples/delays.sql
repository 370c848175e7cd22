-- Joins a JSON API with a CSV file: the busy airports whose flights run latest.
WITH WEB flights AS (
  URL '${API:-http://127.0.0.1:3000}/flights'
  CACHE '1h'
),
WEB airports AS (
  URL '${API:-http://127.0.0.1:3000}/data/airports.csv'
  CACHE '1d'
)
SELECT a.name AS airport, a.state, count(*) AS flights, round(avg(f.delay), 1) AS mean_delay
FROM flights f JOIN airports a ON a.iata = f.origin
GROUP BY ALL HAVING count(*) >= 30
ORDER BY mean_delay DESC LIMIT 5;
