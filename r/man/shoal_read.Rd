\name{shoal_read}
\alias{shoal_read}
\alias{print.shoal_result}
\alias{plot.shoal_result}
\alias{logLik.shoal_result}
\title{Results of shoal}
\description{Reads a result folder. \code{plot} draws the series, relative errors, peels or scenarios, as the command
  has them. \code{AIC} and \code{BIC} work through \code{logLik}.}
\usage{
shoal_read(folder)
\method{print}{shoal_result}(x, ...)
\method{plot}{shoal_result}(x, quantities = NULL, ...)
\method{logLik}{shoal_result}(object, ...)
}
\arguments{
  \item{folder}{as given to \code{--out}.}
  \item{x, object}{a result.}
  \item{quantities}{names of the series to draw; by default the first four.}
  \item{...}{passed to \code{plot}, and otherwise unused.}
}
\value{A list with a data frame for each CSV file, and \code{summary} from \file{summary.json}. Its attribute
  \code{folder} is where \file{report.html} is.}
