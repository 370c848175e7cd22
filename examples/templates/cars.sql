-- Template: CARS_FROM
-- Description: The cars of one region, ranked by a measure
WITH WEB cars AS (URL '@{VAR:API}/cars?Origin=@{PICKER:REGIONS:Region}')
SELECT Name, year(Year) AS year, @{PICKER:MEASURES:Measure}
FROM cars
ORDER BY @{PICKER:MEASURES:Measure} DESC, Name
@{MACRO:ROW_LIMIT};

-- Template: CAR_SEARCH
-- Description: The cars that match a search, which the API carries out
WITH WEB cars AS (URL '@{VAR:API}/cars?q=@{INPUT:Search}')
SELECT Name, Origin, Horsepower FROM cars ORDER BY ALL @{MACRO:ROW_LIMIT};

-- Macro: REGIONS
-- Europe
-- Japan
-- USA

-- Macro: MEASURES
-- Horsepower
-- Miles_per_Gallon
-- Weight_in_lbs
