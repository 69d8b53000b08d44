use hamiltonian_runtime::hamiltonian;

fn main() {
    hamiltonian!(|p: &[f64], q: &[f64]| p[0] * q.iter().cycle().sum::<f64>());
    hamiltonian!(|p: &[f64], q: &[f64]| q.iter().filter(|x| **x > 0.0).zip(p).map(|(q, p)| q * p).sum());
    hamiltonian!(|p: &[f64], q: &[f64]| {
        let (mut weight, mut h) = (1, p[0]);
        for x in q {
            weight *= 2;
            h += x * weight as f64;
        }
        h
    });
    hamiltonian!(|p: &[f64], q: &[f64]| {
        let mut h = p[0];
        for &x in q {
            if x < 0.0 {
                return h;
            }
            h += x;
        }
        h
    });
    hamiltonian!(|p: &[f64], q: &[f64]| {
        let mut squares = vec![0.0; q.len()];
        for i in 0..q.len() {
            squares[i] = q[i] * q[i];
        }
        p[0] * squares[0]
    });
    hamiltonian!(|p: &[Vector3<f64>], q: &[Vector3<f64>]| near.pairs(p).map(|(i, _, d)| d.dot(&q[i])).sum());
}
