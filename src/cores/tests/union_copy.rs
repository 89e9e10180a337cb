//! The twelve union-copy operations against a list of pairs.

use fastrand::Rng;

use super::Check;
use crate::cores::{ElementId, Error, SetId, UnionCopy};

const SIZE: usize = 9;

/// Side 0 is the sets and side 1 the elements. Each pair is a set and one of its elements.
struct Trial {
    structure: UnionCopy,
    sets: [SetId; SIZE],
    elements: [ElementId; SIZE],
    pairs: Vec<[usize; 2]>,
}

impl Trial {
    fn new() -> Self {
        let mut structure = UnionCopy::new();
        let sets = [(); SIZE].map(|()| structure.set_create().unwrap());
        let elements = [(); SIZE].map(|()| structure.element_create().unwrap());
        Self { structure, sets, elements, pairs: Vec::new() }
    }

    fn members(&self, side: usize, owner: usize) -> Vec<usize> {
        let mut members: Vec<_> = self.pairs.iter().filter(|p| p[side] == owner).map(|p| p[1 - side]).collect();
        members.sort_unstable();
        members
    }

    fn step(&mut self, rng: &mut Rng, repeats: bool) {
        let side = rng.usize(..2);
        let a = rng.usize(..SIZE);
        let b = rng.usize(..SIZE);
        let of_a = self.members(side, a);
        let of_b = self.members(side, b);
        let Self { structure, sets, elements, pairs } = self;
        match rng.u8(..10) {
            0..2 => {
                if side == 0 {
                    structure.set_destroy(sets[a]).unwrap();
                    assert_eq!(structure.set_find(sets[a]), Err(Error::StaleHandle));
                    sets[a] = structure.set_create().unwrap();
                } else {
                    structure.element_destroy(elements[a]).unwrap();
                    assert_eq!(structure.set_insert(sets[b], elements[a]), Err(Error::StaleHandle));
                    elements[a] = structure.element_create().unwrap();
                }
                pairs.retain(|pair| pair[side] != a);
            }
            2..4 if repeats || a == b || !of_a.iter().any(|member| of_b.contains(member)) => {
                let outcome = match side {
                    0 => structure.set_union(sets[a], sets[b]),
                    _ => structure.element_union(elements[a], elements[b]),
                };
                assert_eq!(outcome.err(), (a == b).then_some(Error::SameOperand));
                pairs.iter_mut().filter(|pair| pair[side] == b).for_each(|pair| pair[side] = a);
            }
            4..7 => {
                let outcome = match side {
                    0 => structure.set_copy(sets[b], sets[a]),
                    _ => structure.element_copy(elements[b], elements[a]),
                };
                let refusal = (a == b).then_some(Error::SameOperand).or(of_b.first().map(|_| Error::NotEmpty));
                assert_eq!(outcome.err(), refusal);
                if outcome.is_ok() {
                    pairs.extend(of_a.iter().map(|&member| if side == 0 { [b, member] } else { [member, b] }));
                }
            }
            _ if repeats || !pairs.contains(&[a, b]) => {
                match side {
                    0 => structure.set_insert(sets[a], elements[b]).unwrap(),
                    _ => structure.element_insert(elements[b], sets[a]).unwrap(),
                }
                pairs.push([a, b]);
            }
            _ => {}
        }
    }

    fn compare(&mut self) {
        fn numbers<T: PartialEq>(found: Vec<T>, all: &[T]) -> Vec<usize> {
            let mut numbers: Vec<_> = found.iter().map(|id| all.iter().position(|x| x == id).unwrap()).collect();
            numbers.sort_unstable();
            numbers
        }
        for i in 0..SIZE {
            let elements = self.structure.set_find(self.sets[i]);
            let sets = self.structure.element_find(self.elements[i]);
            assert_eq!(numbers(elements.unwrap(), &self.elements), self.members(0, i));
            assert_eq!(numbers(sets.unwrap(), &self.sets), self.members(1, i));
        }
    }
}

fn run(repeats: bool) {
    for seed in 0..100 {
        let mut trial = Trial::new();
        let mut rng = Rng::with_seed(seed);
        for step in 0..300 {
            trial.step(&mut rng, repeats);
            trial.structure.check();
            // A find compresses paths, so half the trials let long paths form first.
            if seed % 2 == 0 || step % 50 == 49 {
                trial.compare();
                trial.structure.check();
            }
        }
    }
}

#[test]
fn all_twelve_operations_equal_a_twin() {
    run(false);
}

#[test]
fn a_member_put_in_twice_is_found_twice_and_breaks_nothing() {
    run(true);
}
