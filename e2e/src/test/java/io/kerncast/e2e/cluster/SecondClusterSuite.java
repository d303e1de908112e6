package io.kerncast.e2e.cluster;

import org.junit.platform.suite.api.IncludeTags;
import org.junit.platform.suite.api.SelectPackages;
import org.junit.platform.suite.api.Suite;

/** The classes that run on a second cluster, beside the others. They take half of the time. */
@Suite
@SelectPackages("io.kerncast.e2e.cluster")
@IncludeTags(SecondClusterSuite.TAG)
class SecondClusterSuite {
  static final String TAG = "second-cluster";
}
