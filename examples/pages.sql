-- Follows the Link header through an API that gives 100 rows at a time.
WITH WEB cars AS (
  URL '${API:-http://127.0.0.1:3000}/cars'
  PARAMS (_page = 1, _limit = 100)
  PAGINATE AUTO
)
SELECT Origin, count(*) AS models, round(avg(Miles_per_Gallon), 1) AS mpg
FROM cars GROUP BY ALL ORDER BY ALL;
