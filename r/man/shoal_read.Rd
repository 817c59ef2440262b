\name{shoal_read}
\alias{shoal_read}
\alias{print.shoal_result}
\alias{coef.shoal_result}
\alias{vcov.shoal_result}
\alias{confint.shoal_result}
\alias{logLik.shoal_result}
\alias{deviance.shoal_result}
\alias{nobs.shoal_result}
\alias{df.residual.shoal_result}
\alias{weights.shoal_result}
\alias{fitted.shoal_result}
\alias{residuals.shoal_result}
\alias{simulate.shoal_result}
\alias{summary.shoal_result}
\alias{update.shoal_result}
\title{Results of shoal}
\description{Reads a result folder. Coefficients are the free parameters on the scale of the fit, or a Bayesian model's
  estimates. Fitted values and residuals follow the rows of \code{observations}, or for one-step-ahead residuals those of
  \code{residuals}; lengths are in \code{length_fits}. \code{summary} gives the main series by year, and \code{update}
  runs the same command again. A generic that has no answer for a result, as \code{weights} never has, says why.}
\usage{
shoal_read(folder)
\method{print}{shoal_result}(x, ...)
\method{coef}{shoal_result}(object, ...)
\method{vcov}{shoal_result}(object, ...)
\method{confint}{shoal_result}(object, parm, level = 0.95, ...)
\method{logLik}{shoal_result}(object, ...)
\method{deviance}{shoal_result}(object, ...)
\method{nobs}{shoal_result}(object, ...)
\method{df.residual}{shoal_result}(object, ...)
\method{weights}{shoal_result}(object, ...)
\method{fitted}{shoal_result}(object, ...)
\method{residuals}{shoal_result}(object, type = c("standardised", "one-step-ahead"), ...)
\method{simulate}{shoal_result}(object, nsim = 1, seed = NULL, ...)
\method{summary}{shoal_result}(object, ...)
\method{update}{shoal_result}(object, ..., set = list())
}
\arguments{
  \item{folder}{as given to \code{--out}.}
  \item{x, object}{a result.}
  \item{parm, level}{the coefficients, and the share that their intervals hold.}
  \item{type}{one-step-ahead residuals are computed if the result lacks them.}
  \item{nsim, seed}{how many data sets, and from which seed.}
  \item{set}{settings to lay over the result's own.}
  \item{...}{flags, for \code{simulate} and \code{update}; otherwise unused.}
}
\value{\code{shoal_read} gives a list with a data frame for each CSV file, and \code{summary} from \file{summary.json}. Its
  attribute \code{folder} is where \file{report.html} is.}
