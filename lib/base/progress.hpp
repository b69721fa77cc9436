// Sums up the finished shares of a job for the caller's Progress function.
#pragma once

#include <thb/thb.hpp>

#include <algorithm>
#include <mutex>

namespace thb {

/// A part of a job. Copies report to the same job, which must outlive them.
class Stage {
 public:
  class Job {
   public:
    explicit Job(const Progress& progress) : progress_(progress) {}

   private:
    friend Stage;
    const Progress& progress_;
    std::mutex mutex_;
    double done_ = 0;
  };

  /// Reports nowhere.
  Stage() = default;
  explicit Stage(Job& job) : job_(job.progress_ ? &job : nullptr) {}

  Stage part(double share) const {
    Stage smaller = *this;
    smaller.share_ *= share;
    return smaller;
  }

  /// Another `share` of this stage is done.
  void advance(double share) const {
    if (job_ == nullptr) return;
    const std::lock_guard lock(job_->mutex_);
    job_->done_ += share * share_;
    job_->progress_(std::min(job_->done_, 1.0));
  }

 private:
  Job* job_ = nullptr;
  double share_ = 1;
};

}  // namespace thb
