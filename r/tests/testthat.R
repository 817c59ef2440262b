# Needs shoal on the PATH, and its shipped studies in SHOAL_DATA or in their installed place.
testthat::test_check("shoal")
