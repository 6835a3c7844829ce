"""The paper's cost model: classes of users on stations that cover the same ground."""
