\name{series_table}
\alias{series_table}
\alias{ssb_table}
\alias{tsb_table}
\alias{fbar_table}
\alias{rec_table}
\alias{catch_table}
\alias{n_table}
\alias{fay_table}
\alias{par_table}
\alias{mohn_rho}
\title{Tables of a Result}
\description{As SAM's \code{ssbtable}, \code{ntable} and so on. The names differ, so that both packages can be loaded.}
\usage{
series_table(result, quantity)
ssb_table(result)
tsb_table(result)
fbar_table(result)
rec_table(result)
catch_table(result)
n_table(result)
fay_table(result)
par_table(result)
mohn_rho(result)
}
\arguments{
  \item{result}{of any command that fits; for \code{mohn_rho}, of \code{shoal_retro}.}
  \item{quantity}{the name of a series.}
}
\value{A matrix by year, of the estimate and its 95\% limits or by age; a data frame of parameters; or a named vector.}
