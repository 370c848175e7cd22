-- Finds the records inside an envelope, and reads their nested values.
WITH WEB quakes AS (
  URL '${API:-http://127.0.0.1:3000}/data/earthquakes.json'
  JSON_PATH 'features'
)
SELECT properties.place AS place, properties.mag AS mag, geometry.coordinates[3] AS depth_km
FROM quakes ORDER BY mag DESC, place LIMIT 5;
