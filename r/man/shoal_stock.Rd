\name{shoal_stock}
\alias{shoal_stock}
\title{Make a Study from Matrices}
\description{Writes age-structured data as a study. A matrix has years as row names and ages as column names.}
\usage{
shoal_stock(catch, surveys, timing, stock_weight, catch_weight = stock_weight, maturity,
            natural_mortality, model = "sam", folder = tempfile("stock"))
}
\arguments{
  \item{catch}{a matrix of numbers.}
  \item{surveys}{a named list of matrices.}
  \item{timing}{the share of the year gone at each survey, in their order or by name.}
  \item{stock_weight, catch_weight, maturity, natural_mortality}{a matrix, a vector by age, or one number.}
  \item{model}{\code{"sam"} or \code{"vpa"}.}
  \item{folder}{an empty or new folder to write in.}
}
\value{The path of the study.}
