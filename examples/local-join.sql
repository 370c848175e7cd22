-- A table that nothing defines is a file beside the script: here, regions.csv.
WITH WEB airports AS (URL '${API:-http://127.0.0.1:3000}/data/airports.csv' CACHE '1d')
SELECT region, count(*) AS airports
FROM airports JOIN regions USING (state)
GROUP BY ALL ORDER BY ALL;
