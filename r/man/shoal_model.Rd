\name{shoal_model}
\alias{shoal_model}
\title{Make a Study from Equations}
\description{Writes a model in shoal's language, whose syntax is R's, with its data.}
\usage{
shoal_model(equations, data, ..., folder = tempfile("model"))
}
\arguments{
  \item{equations}{a quoted block, or text.}
  \item{data}{a named list. A time series, or a vector with years as names, is indexed by year; a matrix by year and age;
    any other vector by age; and a data frame by row.}
  \item{...}{further keys of the study, such as \code{title} or \code{fixed}.}
  \item{folder}{an empty or new folder to write in.}
}
\value{The path of the study.}
